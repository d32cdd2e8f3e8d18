"""The dummy model inside firmware that only records."""

import numpy as np

from ..dsp.conditioning import Conditioning
from ..dsp.features import feature_named
from ..dsp.fixed_point import ONE
from ..dsp.pipeline import Group, Pipeline, columns_of
from ..dsp.scaling import InputScale
from ..dsp.timing import Timing
from ..model.classifiers import Linear
from ..model.model import Model
from ..model.normaliser import Normaliser
from ..model.postprocessing import Effort, PostProcessor
from .adcs import AXES
from .boards import Board

RECORD_ONLY_LABEL = "(recording)"
"""Its first label, by which a host recognises such firmware."""
_HOP_SECONDS = 0.25


def record_only_model(board: Board, channels: int, rate: float) -> Model:
    """Its input is the ADC's counts. It never gives a class, so every output stays safe."""
    hop = max(4, round(_HOP_SECONDS * rate))
    pipeline = Pipeline(
        Timing(float(rate), hop, hop),
        _scale_of_counts(board, channels),
        (Group(tuple(range(channels)), Conditioning()),),
        columns_of([feature_named("mav")], [0]),
    )
    # The board's outputs name their classes, and firmware is not built unless the model has them.
    named = sorted({label for output in board.output for label in output.levels})
    labels = (RECORD_ONLY_LABEL, *(named or ["(no model)"]))
    bounds = [feature.bound(form) for feature, form in pipeline.formats()]
    zeros = np.zeros((len(labels), 1), np.int32)
    effort = Effort(np.zeros(1, int), zeros, zeros[:, 0], 0)
    return Model(
        pipeline,
        Normaliser.of(np.zeros(1), np.array(bounds, float), bounds, 127.0, 8),
        Linear(zeros.astype(np.int8), zeros[:, 0], (-1, 1), score_unit=1.0),
        labels,
        decider=PostProcessor(ONE, effort=effort if any(output.effort for output in board.output) else None),
    )


def _scale_of_counts(board: Board, channels: int) -> InputScale:
    """The scale that undoes the board's own, from counts to the recordings' units."""
    axes = [board.accelerometer.unit] * min(AXES, channels) if board.accelerometer else []
    emg = channels - len(axes)
    unit = np.resize(np.array(board.converter.unit, float), emg)
    zero = np.resize(np.array(board.converter.zero, float), emg)
    return InputScale((*unit.tolist(), *axes), (*(0.0 - zero * unit).tolist(), *[0.0] * len(axes)))
