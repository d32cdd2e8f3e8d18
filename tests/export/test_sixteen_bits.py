"""The exported C where `int` has 16 bits: on an AVR in simavr, trapping on any signed overflow."""

from dataclasses import replace

import numpy as np
import pytest
from harness.network_runs import hard_inputs, write_networks
from harness.random_networks import random_graph
from support.avr import avr_trace, run_on_avr
from support.common import (
    ALL,
    FILTERS,
    GESTURE_MARK,
    SUMS,
    assert_same_trace,
    hard_frames,
    make_pipeline,
    random_model,
    reference_trace,
)
from support.models import DATA, SETTINGS, full_tree
from support.network_graphs import extreme_graph

from armlet import api
from armlet.core.model.folder import save_model
from armlet.export.c import tree_code
from armlet.train.learners.trees import pack_trees

SHAPES = {
    "every feature": {"channels": 2, "window": 20, "hop": 13, "offset": False, "bits": 16, "features": ALL},
    "default": {"channels": 4},
    "long and wide": {"channels": 2, "window": 700, "hop": 300, "bits": 14, "shift": 2, "features": SUMS},
    "filtered": {"channels": 2, "window": 23, "features": "hudgins", **FILTERS},
    "envelope": {"channels": 2, "features": "mean,last", "envelope": 2.0, "gains": (3000, 9_000_000)},
}
MODELS = [
    "stack:qda+bayes+xgboost:rounds=3",
    "hard-vote:svm:kilobytes=1+knn:kilobytes=1+forest:trees=3",
]
NETWORKS = {
    "convolution and lstm": random_graph(7),
    "depthwise and pools": random_graph(6),
    "gru and softmax": random_graph(8),
    "extremes": extreme_graph(),
}


def exported(model, folder):
    save_model(model, folder / "model")
    api.export(folder / "model", folder / "c")
    return folder / "c"


@pytest.fixture
def assert_exact(folder, tmp_path):
    def check(model):
        frames = hard_frames(model.pipeline)
        trace = avr_trace(folder, exported(model, tmp_path), model, frames)
        assert_same_trace(trace, reference_trace(model, frames), model)

    return check


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_features_and_filters(shape, assert_exact):
    assert_exact(random_model(make_pipeline(**SHAPES[shape])))


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_models_and_what_follows_them(name, assert_exact, tmp_path):
    settings = replace(SETTINGS, model=name, reject=0.6, vote=3, hold=100, effort=True)
    api.train(DATA, tmp_path / "trained", settings)
    assert_exact(api.load_model(tmp_path / "trained"))


def test_trees_as_tables(assert_exact, monkeypatch):
    monkeypatch.setattr(tree_code, "MAX_NODES_AS_BRANCHES", 0)
    model = random_model(make_pipeline(3, 100, 50, "raw"))
    assert_exact(replace(model, classifier=pack_trees([full_tree(8, 300, 0)], 5, 0.01)))


def test_whole_gestures(folder, tmp_path):
    model = random_model(make_pipeline(2, 300, features="default,mean,std,var_centred", whole=True, bits=14))
    gestures = np.split(hard_frames(model.pipeline)[::8], [9, 300, 560, 850, 1100])
    frames = np.vstack([part for gesture in gestures for part in (gesture, [[GESTURE_MARK, 0]])])
    trace = avr_trace(folder, exported(model, tmp_path), model, frames.astype(np.int16))
    expected = np.vstack([reference_trace(model, gesture) for gesture in gestures])
    expected[:, 0] = np.cumsum(list(map(len, gestures))) - 1
    assert_same_trace(trace, expected, model)


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_networks(name, folder, tmp_path):
    graph = write_networks({"net": NETWORKS[name]}, tmp_path, None)["net"]
    inputs = hard_inputs(graph.input.size, 5)
    outputs = run_on_avr(folder, tmp_path, "network_trace.c", inputs).stdout
    assert outputs == graph.run(inputs).astype(np.int8).tobytes()


def test_a_product_left_in_an_int_shows(folder, tmp_path):
    model = random_model(make_pipeline(2, features="acf1"))
    sources, frames = exported(model, tmp_path), hard_frames(model.pipeline)
    path = sources / "armlet_features.c"
    path.write_text(path.read_text().replace("(int32_t)a[i] * b[i]", "a[i] * b[i]"))
    with pytest.raises(AssertionError, match="undefined behaviour"):
        avr_trace(folder, sources, model, frames)
    with pytest.raises(AssertionError, match="acf1_ch1"):
        assert_same_trace(
            avr_trace(folder, sources, model, frames, ["-Os"]), reference_trace(model, frames), model
        )
