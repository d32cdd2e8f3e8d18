"""Each kind of model: against its float form, and the generated C against the reference."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax
from support.common import (
    assert_same_trace,
    assert_verifies,
    contents,
    hard_frames,
    make_pipeline,
    native_trace,
    need_module,
    random_model,
    reference_trace,
)
from support.models import DATA, SETTINGS, frames_for, full_tree

from armlet import api
from armlet.core.model.classifiers import Vote
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate
from armlet.export.c import tree_code
from armlet.train.experiment import Experiment, Recordings
from armlet.train.learners.trees import pack_trees

CLASSIC = [kind.name for kind in api.models() if not kind.is_network]
VARIANTS = [
    "svm:kernel=linear",
    "svm:kernel=poly,degree=2",
    "svm:kernel=sigmoid",
    "svm:c=1000,gamma=0.0002",
    "knn:k=1",
]


def check_natively(model, folder):
    frames = frames_for(model)
    assert_same_trace(native_trace(model, folder, frames), reference_trace(model, frames), model)


@pytest.mark.slow
@pytest.mark.parametrize("name", CLASSIC + VARIANTS)
def test_it_learns_keeps_to_its_float_form_and_is_exact_in_c(name, tmp_path):
    result = api.train(DATA, tmp_path / "trained", replace(SETTINGS, model=name))
    assert result.accuracy > 0.8
    assert abs(result.accuracy - result.float_accuracy) < 0.025
    assert result.calibration_error < 0.12
    model = api.load_model(tmp_path / "trained")
    check_natively(model, tmp_path)
    for board, compiler in (("emu-m4", "zig"), ("emu-m0", "gcc")):
        assert_verifies(model, frames_for(model), tmp_path, board, compiler)


@pytest.mark.slow
@pytest.mark.parametrize("name", CLASSIC + VARIANTS[:1])
def test_two_classes_volts_and_a_second_run_change_nothing(name, tmp_path):
    settings, counts = replace(SETTINGS, model=name, classes="rest,open"), DATA.recordings[0]
    volts = Dataset((replace(counts, samples=counts.samples * 1e-6),), 200)
    for folder, data in (("a", DATA), ("b", DATA), ("volts", volts)):
        result = api.train(data, tmp_path / folder, settings)
        assert result.labels == ["open", "rest"]
        assert min(result.accuracy, result.float_accuracy) > 0.97
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert api.predict(tmp_path / "volts", volts) == api.predict(tmp_path / "a", DATA)
    check_natively(api.load_model(tmp_path / "a"), tmp_path)


@pytest.mark.slow
def test_a_network_is_exact_alone_and_in_an_ensemble(mlp, tmp_path):
    need_module("tensorflow")
    network = api.load_model(mlp)
    frames = np.vstack([simulate(repetitions=1).samples.astype(np.int16), hard_frames(network.pipeline)])
    both = Vote(
        (network.classifier, random_model(network.pipeline).classifier, network.classifier),
        True,
        score_unit=1e-5,
    )
    for model in (network, replace(network, classifier=both)):
        assert_same_trace(native_trace(model, tmp_path, frames), reference_trace(model, frames), model)


@pytest.mark.slow
@pytest.mark.parametrize(("depth", "as_branches"), [(7, True), (16, False)])
def test_no_index_overflows_with_many_features_and_nodes(depth, as_branches, tmp_path):
    model = random_model(make_pipeline(3, 120, 10, "raw"))
    trees = pack_trees([full_tree(depth, 360, 0), full_tree(3, 360, 1)], 5, 0.01)
    assert trees.subjects.max() > 255
    assert bool(tree_code.tree_chunks(trees)) == as_branches
    if not as_branches:
        assert len(trees.other) > 2**16
    check_natively(replace(model, classifier=trees), tmp_path)


def test_scores_are_those_of_scikit_learn_and_xgboost_on_the_same_integers():
    for name in ("tree", "forest", "xgboost", "bayes", "logistic", "svm"):
        experiment = Experiment(Recordings(DATA, None, None), replace(SETTINGS, model=name), lambda *_: None)
        fitted = experiment.fitter.fit(experiment.examples, experiment.features)
        inputs = fitted.model.normaliser.integer(experiment.features)
        inputs = (inputs + np.random.default_rng(0).permutation(inputs)) // 2  # Between the classes.
        theirs = fitted.trained.float_scores((inputs - 1e-3) / fitted.model.normaliser.one)
        ours = fitted.model.classifier.scores(inputs) * fitted.model.classifier.score_unit
        assert np.abs(softmax(ours, axis=1) - softmax(theirs, axis=1)).max() < 0.03, name


def test_labels_come_back_as_they_were_given(tmp_path):
    data = Dataset((replace(DATA.recordings[0], label_names=("7", "fist", "3", "10", "03")),), 200)
    api.train(data, tmp_path, replace(SETTINGS, model="xgboost:rounds=5"))
    decided = [decision.label for decision in api.predict(tmp_path, data).decisions]
    assert decided[10:100:20] == ["7", "fist", "3", "10", "03"]


@pytest.mark.parametrize("name", ["qda", "svm", "knn"])
def test_a_model_keeps_within_its_flash_budget_and_says_so(name, tmp_path):
    sizes = []
    for option in (":kilobytes=1", ""):
        result = api.train(DATA, tmp_path, replace(SETTINGS, model=name + option))
        classifier = vars(api.load_model(tmp_path).classifier)
        sizes.append(
            max(
                value.nbytes for key, value in classifier.items() if key in ("whitening", "vectors", "points")
            )
        )
        assert any("kilobytes" in note for note in result.notes) == bool(option)
        assert result.accuracy > 0.7
    assert sizes[0] <= 1024
    assert sizes[1] > 1024


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("forrest", "Did you mean 'forest'"),
        ("forest:tree=3", "Did you mean 'trees'"),
        ("forest:trees=many", "takes a whole number"),
        ("svm:kernel=gauss", "Choose from: rbf"),
        ("knn:k=0", "at least 1"),
        ("bayes:k=1", "has no options"),
        ("soft-vote:lda", "takes 2 to 16"),
    ],
)
def test_a_model_that_does_not_exist_is_refused(model, message, tmp_path):
    with pytest.raises(api.ArmletError, match=message):
        api.train("unread.csv", tmp_path, api.Settings(model=model))
