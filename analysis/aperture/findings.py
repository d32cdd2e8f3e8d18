"""The statistics of a grip-aperture study."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.errors import unknown
from .hypothesis_tests import Finding, friedman, shapiro, spearman, wilcoxon
from .openings import Opening, Study

BLOCKS = ("wearer", "repetition")
_MIN_WEARERS = 3


@dataclass(frozen=True)
class Level:
    """One object of the study."""

    label: str
    size: float
    """In the study's unit."""
    median: float | None
    """Of the peaks, which are normalised if all can be."""
    normality: Finding
    """The Shapiro-Wilk test on all wearers' peaks."""


@dataclass(frozen=True)
class Pair:
    """The Wilcoxon signed-rank test between the peaks for two objects, which are named by their labels."""

    first: str
    second: str
    wilcoxon: Finding


@dataclass(frozen=True)
class Findings:
    spearman: dict[str, Finding]
    """Of peak against aperture, for each wearer."""
    levels: list[Level]
    blocks: str
    friedman: Finding
    pairs: list[Pair]


def require_blocks(blocks: str) -> None:
    if blocks not in BLOCKS:
        raise unknown("--blocks", blocks, BLOCKS)


def strengths(openings: list[Opening], label: str | None = None) -> Floats:
    return np.array([opening.strength for opening in openings if label in (None, opening.label)])


def findings_of(study: Study, blocks: str, notes: list[str]) -> Findings:
    labels = list(study.sizes)
    wearers = study.wearers
    peaks = [np.concatenate([strengths(own, label) for own in wearers.values()]) for label in labels]
    cells = {name: [strengths(own, label) for label in labels] for name, own in wearers.items()}
    complete = [own for own in cells.values() if all(map(len, own))]
    if lacking := [name for name, own in cells.items() if not all(map(len, own))]:
        notes.append(f"The group's tests leave out {', '.join(lacking)}, who lack an object.")
    if blocks == "wearer" and len(complete) < _MIN_WEARERS:
        blocks = "repetition"
        notes.append("With so few wearers the tests pair repetitions, and say nothing of other people.")
    rows = [list(map(np.median, own)) for own in complete]
    if blocks == "repetition":
        rows = [row for own in complete for row in zip(*own, strict=False)]
    table = np.array(rows).reshape(-1, len(labels))
    return Findings(
        {
            name: spearman(strengths(own), np.array([opening.aperture for opening in own]), len(wearers))
            for name, own in wearers.items()
        },
        [
            Level(
                label,
                study.sizes[label],
                float(np.median(own)) if len(own) else None,
                shapiro(own, len(labels)),
            )
            for label, own in zip(labels, peaks, strict=True)
        ],
        blocks,
        friedman(table),
        [Pair(labels[a], labels[b], finding) for (a, b), finding in wilcoxon(table).items()],
    )
