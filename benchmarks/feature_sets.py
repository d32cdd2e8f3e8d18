"""The choice of default features and shrinkage: python benchmarks/feature_sets.py [SHARED]

Each set is cross-validated inside its training part, wearer by wearer. No test part is read.
"""

import io
import re
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from armlet import api
from armlet.core.design import design_pipeline
from armlet.core.progress import no_progress
from armlet.core.recording import Dataset, Recording
from armlet.train.examples import Examples
from armlet.train.lda import learn_lda
from armlet.train.learner import Lesson, standardise

DATA = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared") / "data"
LOGS = "log_rms,log_mav,log_damv,log_damv2"
CANDIDATES = [
    *(
        (features, 0.1)
        for features in ("hudgins", LOGS, f"{LOGS},corr", f"{LOGS},corr,dcorr", "default,zc,ssc")
    ),
    *(("default", shrinkage) for shrinkage in (0.0, 0.02, 0.1, 0.3)),
]


def take(samples: np.ndarray, label: object, fold: int) -> Recording:
    return Recording("", samples.astype(float), np.zeros(len(samples), int), (str(label),), session=str(fold))


def myo4() -> Iterator[Dataset]:
    """The three blocks of each class before the first that the default split holds out."""
    blocks = [np.array_split(r.samples, 8)[:3] for r in api.read(DATA / "myo4").recordings]
    yield Dataset(tuple(take(b, k, fold) for k, row in enumerate(blocks) for fold, b in enumerate(row)), 200)


def wearers(archive: str, pattern: str) -> Iterator[list[tuple[bytes, list[int]]]]:
    with zipfile.ZipFile(DATA / archive) as files:
        matches = [match for name in files.namelist() if (match := re.fullmatch(pattern, name))]
        for wearer in sorted({match[1] for match in matches}):
            yield [(files.read(m[0]), [*map(int, m.groups()[1:])]) for m in matches if m[1] == wearer]


def myo7() -> Iterator[Dataset]:
    for files in wearers("myo7.zip", r"(.*)/training0/classe_(\d+)\.dat"):
        yield Dataset(
            tuple(take(np.frombuffer(b, "<i2").reshape(-1, 8), n % 7, n // 7) for b, (n,) in files), 200
        )


def three_dc() -> Iterator[Dataset]:
    for files in wearers("3dc.zip", r"(.*)/train/EMG/3dc_EMG_gesture_(\d+)_(\d+)\.txt"):
        yield Dataset(
            tuple(take(np.loadtxt(io.BytesIO(b), delimiter=","), k, n) for b, (n, k) in files), 1000
        )


def uci() -> Iterator[Dataset]:
    """Series 1, classes 1 to 6: the first half of each file against the second."""
    for recording in api.read(DATA / "uci-gestures.zip").recordings:
        runs = [run for run in recording.stretches() if run[0] != "7"]
        if recording.session == "1" and len(runs) == 12:
            yield Dataset(
                tuple(take(recording.samples[a:b], k, n // 6) for n, (k, a, b) in enumerate(runs)), 200
            )


def validate(dataset: Dataset, features: str, shrinkage: float) -> float:
    pipeline = design_pipeline(dataset, replace(api.Settings(), features=features), [])
    examples = Examples.of(dataset, pipeline, dataset.labels)
    values, folds = (
        examples.features(),
        np.array([r.session for r in dataset.recordings])[examples.recordings],
    )
    right = 0
    for held in (folds == fold for fold in np.unique(folds)):
        normaliser = standardise(values[~held], pipeline)
        inputs = normaliser.integer(values)
        lesson = Lesson(examples.take(~held), inputs[~held], normaliser.one, 0, no_progress)
        decided = learn_lda(lesson, shrinkage).classifier.scores(inputs[held]).argmax(1)
        right += np.sum(decided == examples.classes[held])
    return 100 * right / len(examples)


if __name__ == "__main__":
    sets = [list(load()) for load in (myo4, myo7, three_dc, uci)]
    print("| features | shrinkage | myo4 | myo7 | 3dc | UCI | mean |")
    for features, shrinkage in CANDIDATES:
        scores = [np.mean([validate(wearer, features, shrinkage) for wearer in data]) for data in sets]
        print(
            "|",
            features,
            "|",
            shrinkage,
            *(f"| {s:.2f}" for s in [*scores, np.mean(scores)]),
            "|",
            flush=True,
        )
