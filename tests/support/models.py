"""Small data sets to train each kind of model on, and trees of any size."""

import numpy as np

from armlet import api
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate
from armlet.train.learners.trees import FittedTree

from .common import hard_frames, write_csv
from .rehabilitation import bursts, labels_at

DATA = Dataset((simulate(channels=3, repetitions=6, seconds=1),), 200)
SETTINGS = api.Settings(features="log_rms,log_damv,rms,zc,corr", report=False)
EVENT_SETTINGS = api.Settings(rate=200, window=750, event="reach", features="log_mav,log_wl", report=False)
_REACH, _OTHER = [90, 60, 5, 0], [0, 10, 70, 90]


def day(reaches, others, seconds, seed=0):
    """Simulated EMG with reaches and other movements at these times."""
    sizes = [_REACH] * len(reaches) + [_OTHER] * len(others)
    return bursts([*reaches, *others], sizes, 0.75, seconds, seed=seed)


def train_event_model(folder, settings=EVENT_SETTINGS):
    """Writes `day.csv` and `model`, a detector of reaches, and gives the figures."""
    reaches = 3 + 5.0 * np.arange(16)
    labels = labels_at([*reaches, *reaches + 2.5], ["reach"] * 16 + ["wipe"] * 16, 0.75, 84)
    write_csv(folder / "day.csv", day(reaches, reaches + 2.5, 84), labels)
    return api.train(folder / "day.csv", folder / "model", settings)


def frames_for(model):
    return np.vstack([DATA.recordings[0].samples[:1200].astype(np.int16), hard_frames(model.pipeline)])


def full_tree(depth, inputs, seed):
    random, nodes = np.random.default_rng(seed), np.arange(2 ** (depth + 1) - 1)
    low = np.where(nodes < 2**depth - 1, 2 * nodes + 1, -1)
    drawn = [
        random.integers(*span, len(nodes)) for span in ((0, inputs), (-60, 60), (1, 9), (0, 5), (-300, 300))
    ]
    return FittedTree(low, low + 1, *drawn)
