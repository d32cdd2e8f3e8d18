"""The data augmentation of networks' training."""

import numpy as np
import pytest

from armlet import api
from armlet.core.progress import no_progress
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate
from armlet.train.experiment import Experiment, Recordings
from armlet.train.learners.base import TrainingSet
from armlet.train.networks.augmentation import Augmenter
from armlet.train.networks.hyperparameters import Hyperparameters
from armlet.train.scaling import fit_normaliser

RECORDING = simulate(channels=5, repetitions=4, seconds=1)
DATA = Dataset((RECORDING,), 200)


def training_set_of(features):
    experiment = Experiment(Recordings(DATA, None, None), api.Settings(features=features), no_progress)
    normaliser = fit_normaliser(experiment.features, experiment.examples.pipeline)
    inputs = normaliser.integer(experiment.features)
    return TrainingSet(experiment.examples, inputs, normaliser, np.full(5, 0.2), "auto", 0, no_progress, [])


def varied(training_set, **options):
    """The features of the first windows, each varied once, and as they were."""
    augmenter = Augmenter(
        training_set, Hyperparameters(**{"splice": False} | options), np.random.default_rng(0)
    )
    both = augmenter.varied(np.arange(300)) * training_set.one, training_set.inputs[:300]
    return (training_set.normaliser.features_at(inputs).reshape(300, -1, 5) for inputs in both)


def test_a_gain_acts_on_each_feature_as_it_would_on_the_signal():
    after, before = varied(training_set_of("rms,var,log_rms,zc"), gain=0.3)
    is_clear = (before[:, :2] > before[:, :2].mean(0)).all(1)
    gains = (after[:, 0] / before[:, 0])[is_clear]
    assert np.log(gains).std() == pytest.approx(0.3, rel=0.2)
    np.testing.assert_allclose((after[:, 1] / before[:, 1])[is_clear], gains**2, rtol=0.01)
    np.testing.assert_allclose((after - before)[:, 2][is_clear], 2**15 * np.log2(gains**2), atol=100)
    np.testing.assert_allclose(after[:, 3], before[:, 3], atol=0.01)


def test_noise_is_in_standard_deviations():
    after, before = varied(training_set_of("log_rms"), noise=0.5)
    assert ((after - before).std(0) / before.std(0)).mean() == pytest.approx(0.5, rel=0.15)


def test_a_rotation_blends_each_channel_with_one_neighbour():
    after, before = (features[:, 0] for features in varied(training_set_of("log_rms"), rotation=1))
    misfits = []
    for steps in (-1, 1):
        way = np.roll(before, steps, 1) - before
        share = np.clip(((after - before) * way).sum(1) / (way * way).sum(1), 0, 1)[:, None]
        misfits.append(np.abs(before + share * way - after).max(1))
    assert np.min(misfits, 0).max() < 0.05 * before.std()
    assert np.median(np.max(misfits, 0)) > 0.05 * before.std()
    assert 0.3 < np.argmin(misfits, 0).mean() < 0.7


def test_a_splice_keeps_to_the_class():
    training_set = training_set_of("raw")
    after, before = varied(training_set, splice=True)
    assert (np.abs(after - before).mean((1, 2)) > 1).mean() > 0.9
    for code in range(5):
        own = training_set.classes[:300] == code
        np.testing.assert_allclose(after[own].std((0, 1)), before[own].std((0, 1)), rtol=0.25)
