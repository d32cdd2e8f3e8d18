"""Unseen wearers, before and after `calibrate` on one repetition of each gesture from another session.

python benchmarks/calibration.py            UCI: the test
python benchmarks/calibration.py validate   the sets on which the method and its settings were chosen
"""

import sys
import tempfile
from collections.abc import Iterator

import numpy as np
from harness.recordings import read_public, subset

from armlet import api
from armlet.core.model.model import Model
from armlet.train.adaptation.recalibration import recalibrated
from armlet.train.examples import Examples

Case = tuple[Model, Examples, Examples]
"""A model, the windows to calibrate it on, and those to test it on."""


def cases(name: str, folds: int, pairs: list[tuple[str, str]], model: str) -> Iterator[Case]:
    """Each of `pairs` is a session to calibrate on, and one to test on."""
    data = read_public(name)
    wearers = sorted({recording.subject for recording in data.recordings})
    for unseen in (wearers[fold::folds] for fold in range(folds)):
        with tempfile.TemporaryDirectory() as scratch:
            seen, test = subset(data, set(wearers) - set(unseen)), subset(data, set(unseen))
            api.train(seen, scratch, api.Settings(model=model, report=False), test=test)
            trained = api.load_model(scratch)
        for parts in ([subset(data, {wearer}, s) for s in pair] for wearer in unseen for pair in pairs):
            if all(part.recordings for part in parts):
                examples, held_out = (Examples.of(part, trained.pipeline, trained.labels) for part in parts)
                first_repetitions = examples.stretches[np.unique(examples.classes, return_index=True)[1]]
                if len(first_repetitions) == len(trained.labels):
                    calibration = examples.take(np.isin(examples.stretches, first_repetitions))
                    yield trained, calibration, held_out


def show(title: str, found: list[Case]) -> None:
    before = np.array([held_out.accuracy(model) for model, _, held_out in found])
    after = np.array(
        [held_out.accuracy(recalibrated(model, calibration, [])) for model, calibration, held_out in found]
    )
    print(f"{title}: {before.mean():.2%} before, {after.mean():.2%} after", end=" ")
    print(f"({after.min():.1%} at worst, {len(found)} cases)", flush=True)


def validate() -> None:
    for model in ("lda", "logistic"):
        show(
            f"myo7, {model}",
            list(cases("myo7", 2, [("training0", "Test0"), ("training0", "Test1")], model)),
        )
    show("myo-continuous", list(cases("myo-continuous", 3, [("1", "2"), ("2", "3"), ("3", "1")], "lda")))


if __name__ == "__main__":
    if sys.argv[1:] == ["validate"]:
        validate()
    else:
        show("UCI", list(cases("uci-gestures", 9, [("1", "2"), ("2", "1")], "lda")))
