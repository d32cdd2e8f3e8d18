"""The Model as users hold it."""

from dataclasses import astuple

import numpy as np
import pytest
from support.common import hard_frames, make_pipeline, random_model

from armlet import api
from armlet.core.errors import UsageError

MODEL = random_model(make_pipeline(3, features="hudgins"))
FRAMES = hard_frames(MODEL.pipeline)


def test_a_loaded_model_is_returned_as_it_is():
    assert api.load_model(MODEL) is MODEL


def test_the_repr_is_one_short_line():
    assert repr(MODEL) == "<Model: linear, 5 classes, 12 features, 3 channels at 200 Hz>"


@pytest.mark.parametrize("frames", [FRAMES.astype(np.int64), FRAMES.astype(float), FRAMES.tolist()])
def test_whole_numbers_of_any_type_give_the_same_trace(frames):
    np.testing.assert_equal(astuple(MODEL.trace(frames)), astuple(MODEL.trace(FRAMES)))


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ("recording.csv", "not str"),
        (None, "not NoneType"),
        (FRAMES > 0, "not an array of bool"),
        ([[1, 2, 3], [4, 5]], "differ in length"),
        (FRAMES[:, 0], r"shape \(\d+,\)"),
        (FRAMES.T, r"3 columns, and these have the shape \(3, "),
        (FRAMES * 1e-6, "scale.frames"),
        (np.full((50, 3), 32768), "-32768 to 32767"),
        (np.full((50, 3), 65535, np.uint16), "-32768 to 32767"),
        (np.full((50, 3), np.nan), "whole numbers"),
    ],
)
def test_other_frames_are_refused(frames, message):
    with pytest.raises(UsageError, match=message):
        MODEL.trace(frames)
