"""The choice of default features and of LDA's options: python benchmarks/feature_sets.py

Each set is cross-validated inside its training part. No test part is scored.
"""

from dataclasses import replace

import numpy as np
from harness.recordings import read_public

from armlet import api
from armlet.core.progress import no_progress
from armlet.core.recordings.recording import Dataset
from armlet.train.evaluation.splits import splits
from armlet.train.experiment import Experiment, Recordings
from armlet.train.training import quick_accuracy

AMPLITUDES = "log_mav,log_dasdv,rms"
CANDIDATES = [
    ("hudgins", "lda"),
    (AMPLITUDES, "lda"),
    (f"{AMPLITUDES},acf1,acf2,acf3", "lda"),
    (f"{AMPLITUDES},acf1,acf2,acf3,corr,dcorr", "lda"),
    ("default", "lda"),
    *(("default", f"lda:{option}=0") for option in ("ring", "gain", "shrinkage")),
]


def session(data_set: str, name: str) -> Dataset:
    data = read_public(data_set)
    return replace(data, recordings=tuple(r for r in data.recordings if r.session == name))


def validate(data: Dataset, settings: api.Settings) -> float:
    experiment = Experiment(Recordings(data, None, None), settings, no_progress)
    return np.mean(
        [quick_accuracy(experiment, f.train, f.test)[1] for f in splits(experiment.examples, settings)]
    )


if __name__ == "__main__":
    myo7 = session("myo7", "training0")
    by_repetition = api.Settings(split="repetition", folds=4)
    sets = [
        (myo7.by_wearer().values(), replace(by_repetition, window=260)),
        (session("3dc", "train").by_wearer().values(), by_repetition),
        (session("uci-gestures", "1").by_wearer().values(), replace(by_repetition, folds=2)),
        ([myo7], api.Settings(split="subject", folds=3, window=260, hop=150)),
    ]
    print("| features | model | myo7 | 3dc | UCI | myo7, unseen wearers | mean |")
    for features, model in CANDIDATES:
        scores = []
        for parts, settings in sets:
            candidate = replace(settings, features=features, model=model)
            scores.append(100 * np.mean([validate(data, candidate) for data in parts]))
        print(
            f"| `{features}` | `{model}`",
            *(f"| {s:.2f}" for s in [*scores, np.mean(scores)]),
            "|",
            flush=True,
        )
