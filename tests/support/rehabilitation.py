"""Simulated recordings whose truth is known."""

import subprocess

import numpy as np

from armlet import api
from armlet.core.model.folder import save_model
from support.common import compile_natively


def bursts(times, sizes, width, seconds, rate=200, channels=4, seed=0):
    """Noise of size 10, and of so much more in each burst. A size may be one for each channel."""
    clock, level = np.arange(round(seconds * rate)) / rate, np.full((round(seconds * rate), channels), 10.0)
    for time, size in zip(times, sizes, strict=True):
        level += np.clip(3 - 6 * np.abs(clock - time) / width, 0, 1)[:, None] * np.asarray(size)
    return np.rint(level * np.random.default_rng(seed).normal(size=level.shape))


def labels_at(times, names, width, seconds, rate=200, rest=""):
    labels = np.full(round(seconds * rate), rest, object)
    for time, name in zip(times, names, strict=True):
        labels[round((time - width / 2) * rate) : round((time + width / 2) * rate)] = name
    return labels.tolist()


def native_events(model, folder, frames):
    """What the exported C finds, under sanitizers."""
    save_model(model, folder / "model")
    api.export(folder / "model", folder / "events")
    program = compile_natively(folder / "events", "event_trace.c")
    lines = subprocess.run(
        program, input=frames.tobytes(), capture_output=True, check=True
    ).stdout.splitlines()
    return [tuple(map(int, line.split())) for line in lines]
