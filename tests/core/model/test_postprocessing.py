"""Rejection, majority vote and hold."""

from dataclasses import replace

import numpy as np
import pytest
from support.common import (
    assert_same_trace,
    hard_frames,
    make_pipeline,
    native_trace,
    random_model,
    reference_trace,
)

from armlet.core.model.postprocessing import NO_CLASS as NO
from armlet.core.model.postprocessing import PostProcessor


@pytest.mark.parametrize(
    ("post_processor", "expected"),
    [
        (PostProcessor(), [0, 0, 1, 0, 2, 1, 1, 1]),
        (PostProcessor(least_confidence=50), [0, 0, NO, 0, 2, 1, NO, 1]),
        (PostProcessor(votes=3), [0, 0, 0, 0, 2, 1, 1, 1]),
        (PostProcessor(votes=4), [0, 0, 0, 0, 0, 1, 1, 1]),
        (PostProcessor(hold=2), [NO, 0, 0, 0, 0, 0, 1, 1]),
        (PostProcessor(50, hold=2), [NO, 0, 0, 0, 0, 0, 0, 0]),
    ],
)
def test_worked_examples(post_processor, expected):
    classes, confidences = np.array([[0, 0, 1, 0, 2, 1, 1, 1], [90, 50, 49, 90, 90, 90, 10, 90]])
    assert post_processor.apply(classes, confidences).tolist() == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "post_processor",
    [PostProcessor(9000), PostProcessor(votes=6), PostProcessor(hold=3), PostProcessor(8500, 255, 2)],
)
def test_the_c_post_processes_as_the_reference_does(post_processor, tmp_path):
    model = replace(random_model(make_pipeline(3, 6, 2, "hudgins")), decider=post_processor)
    frames = np.vstack([hard_frames(model.pipeline, seed) for seed in range(8)])
    expected = reference_trace(model, frames)
    assert (expected[:, 1] != expected[:, 2]).any()
    assert len(set(expected[:, 1])) > 1
    assert_same_trace(native_trace(model, tmp_path, frames), expected, model)
