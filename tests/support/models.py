"""A small simulated data set to train each kind of model on, and trees of any size."""

import numpy as np

from armlet import api
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate
from armlet.train.learners.trees import FittedTree

from .common import hard_frames

DATA = Dataset((simulate(channels=3, repetitions=6, seconds=1),), 200)
SETTINGS = api.Settings(features="log_rms,log_damv,rms,zc,corr", report=False)


def frames_for(model):
    return np.vstack([DATA.recordings[0].samples[:1200].astype(np.int16), hard_frames(model.pipeline)])


def full_tree(depth, inputs, seed):
    random, nodes = np.random.default_rng(seed), np.arange(2 ** (depth + 1) - 1)
    low = np.where(nodes < 2**depth - 1, 2 * nodes + 1, -1)
    drawn = [
        random.integers(*span, len(nodes)) for span in ((0, inputs), (-60, 60), (1, 9), (0, 5), (-300, 300))
    ]
    return FittedTree(low, low + 1, *drawn)
