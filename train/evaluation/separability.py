"""Finding the sessions in which classes cannot be told apart, whatever the model."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array, Floats, Ints
from ...core.dsp.features import parse_features
from ...core.dsp.pipeline import columns_of
from ..examples import Examples
from ..learners.lda import class_means, discriminant

_PROBE = "log_rms,log_mav,log_dasdv,acf1,acf2"
_MIN_ACCURACY = 0.8
"""Between two classes, by an LDA of the session itself. Chance is a half."""
_MIN_WINDOWS, _BLOCKS = 40, 4
_MAX_NOTES = 6


def poor_recordings(examples: Examples) -> list[str]:
    """A note for each wearer and session that should be recorded again, in part."""
    pipeline = examples.pipeline
    emg, *others = pipeline.groups
    if others or pipeline.timing.window < 8:
        return []  # Other sensors may tell the classes apart, and single samples never do.
    probe = replace(pipeline, columns=columns_of(parse_features(_PROBE), emg.channels))
    features = replace(examples, pipeline=probe).features()
    subjects, sessions = examples.origins("subject"), examples.origins("session")
    notes = []
    for subject, session in dict.fromkeys(zip(subjects.tolist(), sessions.tolist(), strict=True)):
        own = (subjects == subject) & (sessions == session)
        counts = np.bincount(examples.classes[own], minlength=len(examples.labels))
        own &= counts[examples.classes] >= _MIN_WINDOWS
        if own.any() and (pairs := _confused_pairs(features[own].astype(np.float64), examples.classes[own])):
            notes.append(_advice(examples.take(own), pairs, subject, session))
    more = [f"{len(notes) - _MAX_NOTES} more sessions have classes that cannot be told apart."]
    return notes if len(notes) <= _MAX_NOTES else notes[:_MAX_NOTES] + more


def _confused_pairs(features: Floats, classes: Ints) -> list[tuple[float, int, int]]:
    """Each pair of classes with a poor cross-validated accuracy, after that accuracy. Worst first."""
    present, classes = np.unique(classes, return_inverse=True)
    features = (features - features.mean(0)) / np.maximum(features.std(0), 1e-9)
    blocks = np.zeros(len(classes), int)
    scores = np.zeros((len(classes), len(present)))
    for own in (classes == code for code in range(len(present))):
        blocks[own] = np.arange(own.sum()) * _BLOCKS // own.sum()
    for held in (blocks == block for block in range(_BLOCKS)):
        means = class_means(features[~held], classes[~held])
        residuals = features[~held] - means[classes[~held]]
        covariance = np.cov(residuals, rowvar=False) + 0.01 * np.eye(means.shape[1])
        weights, biases = discriminant(means, covariance, np.ones(len(means)))
        scores[held] = features[held] @ weights.T + biases
    own_score: Array = np.take_along_axis(scores, classes[:, None], 1)
    beats = class_means((own_score > scores).astype(float), classes)
    right = (beats + beats.T) / 2
    pairs = zip(*np.triu_indices(len(present), 1), strict=True)
    return sorted(
        (float(right[a, b]), present[a], present[b]) for a, b in pairs if right[a, b] < _MIN_ACCURACY
    )


def _advice(examples: Examples, pairs: list[tuple[float, int, int]], subject: str, session: str) -> str:
    labels = examples.labels
    sources = examples.origins("file")
    confused = sorted({code for _, *codes in pairs for code in codes})
    holders = [list(dict.fromkeys(sources[examples.classes == code].tolist())) for code in confused]
    # Rest is in every file, and says nothing of which to redo.
    files = list(dict.fromkeys(file for own in holders if len(own) == min(map(len, holders)) for file in own))
    who = ", ".join(f"{kind} {name}" for kind, name in (("wearer", subject), ("session", session)) if name)
    worst = ", ".join(f"{labels[a]!r} from {labels[b]!r} ({right:.0%} right)" for right, a, b in pairs[:3])
    names = ", ".join(repr(labels[code]) for code in confused)
    more = " and more" if len(files) > 4 else ""
    return (
        f"Even a model of {who or 'these recordings'} alone can hardly tell {worst}. Check the band's "
        f"contact and the labels, and record {names} again: {', '.join(files[:4])}{more}."
    )
