"""Unseen wearers, before and after `calibrate` on one take of each gesture from another session.

python benchmarks/calibration.py            UCI: the test
python benchmarks/calibration.py validate   the sets on which the method and its settings were chosen
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from armlet import api
from armlet.core.model.model import Model
from armlet.core.recordings.recording import Dataset
from armlet.train.adaptation import recalibration
from armlet.train.adaptation.new_session import NewSession
from armlet.train.examples import Examples

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def having(data: Dataset, wearers: set[str], *sessions: str) -> Dataset:
    chosen = (r for r in data.recordings if r.subject in wearers and (not sessions or r.session in sessions))
    return replace(data, recordings=tuple(chosen))


def cases(
    name: str, folds: int, pairs: list[tuple[str, str]], model: str
) -> Iterator[tuple[Model, NewSession]]:
    data = api.read(DATA / name)
    wearers = sorted({recording.subject for recording in data.recordings})
    for unseen in (wearers[fold::folds] for fold in range(folds)):
        with tempfile.TemporaryDirectory() as scratch:
            seen, test = having(data, set(wearers) - set(unseen)), having(data, set(unseen))
            api.train(seen, scratch, api.Settings(model=model, report=False), test=test)
            trained = api.load_model(scratch)
        for parts in ([having(data, {wearer}, s) for s in pair] for wearer in unseen for pair in pairs):
            if all(part.recordings for part in parts):
                taught, held_out = (Examples.of(part, trained.pipeline, trained.labels) for part in parts)
                first_takes = taught.stretches[np.unique(taught.classes, return_index=True)[1]]
                if len(first_takes) == len(trained.labels):
                    yield (
                        trained,
                        NewSession(taught.take(np.isin(taught.stretches, first_takes)), held_out, "", ""),
                    )


def show(title: str, found: list[tuple[Model, NewSession]]) -> None:
    before, after = np.array(
        [(t.accuracy(m), t.accuracy(recalibration.recalibrated(m, t.taught, []))) for m, t in found]
    ).T
    print(f"{title}: {before.mean():.2%} before, {after.mean():.2%} after", end=" ")
    print(f"({after.min():.1%} at worst, {len(found)} cases)", flush=True)


if __name__ == "__main__" and sys.argv[1:]:
    for model in ("lda", "logistic"):
        show(
            f"myo7, {model}",
            list(cases("myo7.zip", 2, [("training0", "Test0"), ("training0", "Test1")], model)),
        )
    show("myo-continuous", list(cases("myo-continuous.zip", 3, [("1", "2"), ("2", "3"), ("3", "1")], "lda")))
elif __name__ == "__main__":
    show("UCI", list(cases("uci-gestures.zip", 9, [("1", "2"), ("2", "1")], "lda")))
