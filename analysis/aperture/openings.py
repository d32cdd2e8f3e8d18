"""A grip-aperture study: each wearer's openings, with their peaks and their true size."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from ...core.errors import DataError, UsageError
from ...core.options import names_in
from ...core.progress import Progress, no_progress
from ...core.recordings.readers.numerals import number
from ...core.recordings.recording import UNLABELLED, Dataset, Recording
from ...core.text import natural_order
from ..ground_truth import GroundTruth, GroundTruthFolder
from ..repetition_finder import Repetition, RepetitionFinder, Trial, long_enough

_CLOCK = re.compile(r"(?<!\d)\d\d[_-]\d\d[_-]\d\d$")


@dataclass(frozen=True)
class Opening:
    """One opening of the hand, to grasp an object."""

    trial: Trial
    repetition: Repetition
    number: int
    """From 1, among the wearer's openings to this object."""
    label: str
    aperture: float
    """The widest that the video shows, or else the object's size."""
    truth: GroundTruth | None

    @property
    def strength(self) -> float:
        """The peak, normalised if there is a maximum grip."""
        return self.repetition.normalised or self.repetition.peak


@dataclass(frozen=True)
class Study:
    wearers: dict[str, list[Opening]]
    sizes: dict[str, float]
    """Of each label, smallest first."""
    unit: str
    is_normalised: bool


def parse_sizes(text: str | None, labels: tuple[str, ...]) -> dict[str, float]:
    """From `small=25,large=80`, or from one size for each label in order, or from the labels themselves."""
    if not labels:
        raise DataError(
            "The recordings do not say which object was grasped. Add a label column, or say what their "
            "paths mean, as in --pattern {subject}/{label}_*.csv."
        )
    sizes = {} if text else {label: number(label) for label in labels}
    for position, entry in enumerate(names_in(text or "")):
        label, _, size = entry.rpartition("=")
        in_order = labels[position] if position < len(labels) else ""
        sizes[label.strip() or in_order] = number(size)
    known = {label: size for label, size in sizes.items() if size is not None and 0 < size < 1e6}
    if set(labels) - set(known) or "" in sizes:
        raise UsageError(
            f"Each of the labels {', '.join(labels[:12])} needs one size above 0. Give millimetres, "
            "as in --sizes 25,50,75 or --sizes small=25,large=75."
        )
    return {label: known[label] for label in sorted(labels, key=known.__getitem__)}


def gather_study(
    dataset: Dataset,
    notes: list[str],
    *,
    method: RepetitionFinder,
    sizes: str | None = None,
    grips: Dataset | None = None,
    truths: GroundTruthFolder | None = None,
    all_takes: bool = False,
    progress: Progress = no_progress,
) -> Study:
    """Without `grips`, a wearer's recordings that have no label are their maximum grip."""
    rate = dataset.known_rate()
    size_of = parse_sizes(sizes, dataset.labels)
    labelled = [r for r in dataset.recordings if (r.label_codes != UNLABELLED).any()]
    sources = {r.source for r in labelled}
    unlabelled = [r for r in dataset.recordings if r.source not in sources]
    kept = Dataset(tuple(labelled if all_takes else _without_repeats(labelled, notes)), rate).by_wearer()
    own_grips = (grips or Dataset(tuple(unlabelled), rate)).by_wearer()
    if len(kept) == len(own_grips) == 1:
        own_grips = dict(zip(kept, own_grips.values(), strict=True))
    if lacking := [name or "the wearer" for name in kept if name not in own_grips]:
        notes.append(f"No peak is normalised, since {', '.join(lacking)} has no maximum grip. Give --mvc.")
    wearers = {}
    for done, (name, own) in enumerate(kept.items()):
        progress("Finding repetitions", done, len(kept))
        maximum = None if lacking else method.maximum(list(own_grips[name].recordings), rate, own.channels)
        trials = [method.find(r, rate, maximum) for r in long_enough(own.recordings, rate)]
        notes += [f"{t.recording.source} shows no repetition." for t in trials if not t.repetitions]
        if any((each.normalised or 0) > 1 for trial in trials for each in trial.repetitions):
            notes.append(f"Wearer {name} opens the hand harder than in the maximum grip. Record that again.")
        if openings := _openings(trials, size_of, truths, notes):
            wearers[name] = openings
    if not wearers:
        raise DataError("No repetition was found. Look at a file with 'armlet repetitions FILE --plot'.")
    return Study(wearers, size_of, "mm" if sizes or truths else "", not lacking)


def _openings(
    trials: list[Trial], sizes: Mapping[str, float], truths: GroundTruthFolder | None, notes: list[str]
) -> list[Opening]:
    openings = []
    counts = Counter[str]()
    for trial in trials:
        recording = trial.recording
        truth = truths.of(recording) if truths else None
        for repetition in trial.repetitions:
            code = recording.label_codes[int((repetition.time - trial.origin) * trial.rate)]
            if code == UNLABELLED:
                continue
            label = recording.label_names[code]
            counts[label] += 1
            aperture = truth.widest(repetition.start, repetition.end) if truth else sizes[label]
            if np.isnan(aperture):
                notes.append(f"{recording.source}: the video misses the opening at {repetition.time:g} s.")
            else:
                openings.append(Opening(trial, repetition, counts[label], label, aperture, truth))
    return openings


def _without_repeats(recordings: list[Recording], notes: list[str]) -> list[Recording]:
    """If most wearers have one file for each object, a second file is left out so as not to count twice."""
    cells: dict[tuple[str, ...], set[str]] = {}
    for recording in recordings:
        cells.setdefault((recording.subject, *recording.label_names), set()).add(recording.source)
    if np.median([len(files) for files in cells.values()]) > 1:
        return recordings
    repeats = [file for files in cells.values() for file in sorted(files, key=_when)[1:]]
    notes += [f"{file} is a second trial, and was left out. --all-takes keeps it." for file in repeats]
    return [recording for recording in recordings if recording.source not in repeats]


def _when(source: str) -> tuple[object, ...]:
    """By the time of day that ends an armband's file names, or else by name."""
    return _CLOCK.findall(PurePath(source).stem), natural_order(source)


def as_openings(openings: list[Opening], labels: tuple[str, str]) -> Dataset:
    """The trials, with the second label where the hand is open and the first elsewhere."""
    recordings = []
    for trial in {id(opening.trial): opening.trial for opening in openings}.values():
        codes = np.zeros(len(trial.recording.samples), np.int32)
        counted = [opening.repetition for opening in openings if opening.trial is trial]
        for repetition in trial.repetitions:
            first, last = (
                int((time - trial.origin) * trial.rate) for time in (repetition.start, repetition.end)
            )
            codes[first:last] = 1 if repetition in counted else UNLABELLED
        recordings.append(replace(trial.recording, label_codes=codes, label_names=labels))
    return Dataset(tuple(recordings), openings[0].trial.rate)
