"""A grip-aperture study: each wearer's openings, with their peaks and their true size."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from ...core.errors import DataError, UsageError
from ...core.progress import Progress, no_progress
from ...core.recordings.readers.numerals import number
from ...core.recordings.recording import UNLABELLED, Dataset, Recording
from ...core.settings import names_in
from ...core.text import natural_order
from ..ground_truth import Truth, Truths
from ..repetition_finder import Method, Repetition, Take, long_enough

_CLOCK = re.compile(r"(?<!\d)\d\d[_-]\d\d[_-]\d\d$")


@dataclass(frozen=True)
class Opening:
    take: Take
    repetition: Repetition
    number: int
    """From 1, among the wearer's openings to this object."""
    label: str
    aperture: float
    """The widest that the video shows, or else the object's size."""
    truth: Truth | None

    @property
    def strength(self) -> float:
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
    entries = (
        [entry.rpartition("=")[::2] for entry in names_in(text)] if text else zip(labels, labels, strict=True)
    )
    sizes = {
        label.strip() or "".join(labels[at : at + 1]): number(size)
        for at, (label, size) in enumerate(entries)
    }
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
    method: Method,
    sizes: str | None = None,
    grips: Dataset | None = None,
    truths: Truths | None = None,
    all_takes: bool = False,
    progress: Progress = no_progress,
) -> Study:
    """Without `grips`, a wearer's recordings that have no label are their maximum grip."""
    rate, size_of = dataset.known_rate(), parse_sizes(sizes, dataset.labels)
    labelled = [r for r in dataset.recordings if (r.label_codes != UNLABELLED).any()]
    sources = {r.source for r in labelled}
    unlabelled = [r for r in dataset.recordings if r.source not in sources]
    kept = Dataset(tuple(labelled if all_takes else _without_retakes(labelled, notes)), rate).by_wearer()
    own_grips = (grips or Dataset(tuple(unlabelled), rate)).by_wearer()
    if len(kept) == len(own_grips) == 1:
        own_grips = dict(zip(kept, own_grips.values(), strict=True))
    if lacking := [name or "the wearer" for name in kept if name not in own_grips]:
        notes.append(f"No peak is normalised, since {', '.join(lacking)} has no maximum grip. Give --mvc.")
    wearers = {}
    for done, (name, own) in enumerate(kept.items()):
        progress("Finding repetitions", done, len(kept))
        maximum = None if lacking else method.maximum(list(own_grips[name].recordings), rate, own.channels)
        takes = [method.find(r, rate, maximum) for r in long_enough(own.recordings, rate)]
        notes += [f"{t.recording.source} shows no repetition." for t in takes if not t.repetitions]
        if any((each.normalised or 0) > 1 for take in takes for each in take.repetitions):
            notes.append(f"Wearer {name} opens the hand harder than in the maximum grip. Record that again.")
        if openings := _openings(takes, size_of, truths, notes):
            wearers[name] = openings
    if not wearers:
        raise DataError("No repetition was found. Look at a file with 'armlet repetitions FILE --plot'.")
    return Study(wearers, size_of, "mm" if sizes or truths else "", not lacking)


def _openings(
    takes: list[Take], sizes: Mapping[str, float], truths: Truths | None, notes: list[str]
) -> list[Opening]:
    openings, counts = [], Counter[str]()
    for take in takes:
        recording = take.recording
        truth = truths.of(recording) if truths else None
        for repetition in take.repetitions:
            code = recording.label_codes[int((repetition.time - take.origin) * take.rate)]
            if code == UNLABELLED:
                continue
            label = recording.label_names[code]
            counts[label] += 1
            aperture = truth.widest(repetition.start, repetition.end) if truth else sizes[label]
            if np.isnan(aperture):
                notes.append(f"{recording.source}: the video misses the opening at {repetition.time:g} s.")
            else:
                openings.append(Opening(take, repetition, counts[label], label, aperture, truth))
    return openings


def _without_retakes(recordings: list[Recording], notes: list[str]) -> list[Recording]:
    """Where the rule is one file for each wearer and object, a second would count for that one twice."""
    cells: dict[tuple[str, ...], set[str]] = {}
    for recording in recordings:
        cells.setdefault((recording.subject, *recording.label_names), set()).add(recording.source)
    if np.median([len(files) for files in cells.values()]) > 1:
        return recordings
    retakes = [file for files in cells.values() for file in sorted(files, key=_when)[1:]]
    notes += [f"{file} is a second take, and was left out. --all-takes keeps it." for file in retakes]
    return [recording for recording in recordings if recording.source not in retakes]


def _when(source: str) -> tuple[object, ...]:
    """By the time of day that ends an armband's file names, or else by name."""
    return _CLOCK.findall(PurePath(source).stem), natural_order(source)


def as_openings(openings: list[Opening], labels: tuple[str, str]) -> Dataset:
    """The takes, with the second label where the hand is open and the first elsewhere."""
    recordings = []
    for take in {id(opening.take): opening.take for opening in openings}.values():
        codes = np.zeros(len(take.recording.samples), np.int32)
        counted = [opening.repetition for opening in openings if opening.take is take]
        for repetition in take.repetitions:
            first, last = (
                int((time - take.origin) * take.rate) for time in (repetition.start, repetition.end)
            )
            codes[first:last] = 1 if repetition in counted else UNLABELLED
        recordings.append(replace(take.recording, label_codes=codes, label_names=labels))
    return Dataset(tuple(recordings), openings[0].take.rate)
