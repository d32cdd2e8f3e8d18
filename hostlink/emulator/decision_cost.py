"""What one decision of a model costs, as `train`, `search` and `profile` report it."""

import numpy as np

from ...core.arrays import Ints
from ...core.dsp.pipeline import Pipeline
from ...core.dsp.segments import TrialTiming
from ...core.recordings.recording import Dataset
from .meter import BUFFERS, Meter

_DECISIONS = 4
"""The cost is the mean of this many."""
_ACTIVITY_HOPS = 40
_FRAME, _DECISION, _STATE = (BUFFERS + 4096 * place for place in range(3))


def stage_costs(meter: Meter, pipeline: Pipeline, dataset: Dataset | None) -> dict[str, float]:
    """By stage, the cost of a decision in the steady state, with the samples that lead up to it.

    The input is the middle of the longest recording, or else simulated noise.
    """
    timing = pipeline.timing
    meter.call("armlet_init", _STATE)
    if isinstance(timing, TrialTiming):
        return _activity_costs(meter, pipeline)
    frames = _recorded_frames(pipeline, dataset) if dataset else _noise_frames(pipeline)
    warm_up, decisions = (0, 1) if timing.whole else (timing.window, _DECISIONS)
    frames = np.resize(frames, (warm_up + decisions * timing.hop, pipeline.channels))  # Repeats a short one.
    _push(meter, frames[:warm_up])
    meter.reset()
    _push(meter, frames[warm_up:])
    return {stage: cost / decisions for stage, cost in meter.costs.items()}


def _activity_costs(meter: Meter, pipeline: Pipeline) -> dict[str, float]:
    """The decision on a whole activity, with its last hop. Full-scale noise opens any onset detector."""
    hop = pipeline.timing.hop
    shape = (pipeline.timing.window + _ACTIVITY_HOPS * hop, pipeline.channels)
    noise = np.random.default_rng(0).integers(-32768, 32768, shape)
    _push(meter, noise[:-hop])
    meter.reset()
    _push(meter, noise[-hop:])
    meter.call("armlet_end_gesture", _STATE, _DECISION)
    return dict(meter.costs)


def _push(meter: Meter, frames: Ints) -> None:
    for frame in frames.astype("<i2"):
        meter.write(_FRAME, frame.tobytes())
        meter.call("armlet_push", _STATE, _FRAME, _DECISION)


def _frame_count(pipeline: Pipeline) -> int:
    return pipeline.timing.window + _DECISIONS * pipeline.timing.hop


def _recorded_frames(pipeline: Pipeline, dataset: Dataset) -> Ints:
    samples = max((recording.samples for recording in dataset.recordings), key=len)
    return pipeline.scale.frames(samples[len(samples) // 2 :][: _frame_count(pipeline)])


def _noise_frames(pipeline: Pipeline) -> Ints:
    conditioning = pipeline.groups[0].conditioning
    full_scale = 2.0 ** (conditioning.bits + conditioning.shift - 1)
    noise = np.random.default_rng(0).normal(0, full_scale / 10, (_frame_count(pipeline), pipeline.channels))
    return np.clip(noise, -32768, 32767).astype(np.int16)
