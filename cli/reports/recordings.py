"""What the commands that look at recordings print."""

from __future__ import annotations

from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from . import Report, percent, table

if TYPE_CHECKING:
    from ...core.recordings.conversion import Conversion
    from ...core.recordings.downloading import Datasets
    from ...core.recordings.inspection import Inspection

_COLUMN_LISTS = 4


def inspection(found: Inspection) -> Report:
    length = f" at {found.rate:g} Hz, {found.samples / found.rate:.1f} s" if found.rate else ""
    unit = f", in {found.unit}" if found.unit else ""
    lines = [
        f"Files: {found.files} ({', '.join(found.layouts)}). "
        f"{found.channels} channels, {found.samples} samples{length}{unit}.",
        f"Gaps: {found.gaps.breaks} breaks, and {found.gaps.dropouts} dropouts that miss "
        f"{found.gaps.missing_samples} samples. Repeated rows: {found.repeated_rows} "
        f"({percent(found.repeated_rows / found.samples)}).",
    ]
    lines += [
        f"{kind}: {', '.join(names)}"
        for kind, names in (("Subjects", found.subjects), ("Sessions", found.sessions))
        if names
    ]
    labels = [
        [label, found.samples_by_label[label], found.stretches_by_label[label]] for label in found.labels
    ]
    if found.unlabelled:
        labels.append(["(unlabelled)", found.unlabelled, ""])
    channels = [
        [
            c.name,
            *(f"{value:.4g}" for value in (c.offset, c.rms, c.lowest, c.highest)),
            percent(c.clipped),
            percent(c.hum),
            percent(c.artefacts),
        ]
        for c in found.quality
    ]
    by_file = [(file, list(uses)) for file, uses in groupby(found.columns, lambda column: column.file)]
    for file, uses in by_file[:_COLUMN_LISTS]:
        width = max(len(each.column) for each in uses)
        lines += ["", f"Columns of {file} and its like:" if found.files > 1 else f"Columns of {file}:"]
        lines += [f"  {each.column:{width}}  {each.use}" for each in uses]
    if len(by_file) > _COLUMN_LISTS:
        lines.append(f"--json has {len(by_file) - _COLUMN_LISTS} more lists of columns.")
    lines += ["", *table([["label", "samples", "stretches"], *labels])]
    titles = ["channel", "offset", "rms", "lowest", "highest", "clipped", "hum", "artefacts"]
    return Report(asdict(found), [*lines, "", *table([titles, *channels])])


def conversion(done: Conversion, output: Path) -> Report:
    files = "" if done.files == [output.name] else f"{len(done.files)} files in "
    return Report(asdict(done), [f"Wrote {files}{output}: {done.channels} channels, {done.samples} samples."])


def datasets(found: Datasets) -> Report:
    lines = []
    for each in found.datasets:
        lines += [f"{each.name}: {each.about}", f"  Credit: {each.credit}. Licence: {each.licence}."]
    if found.files:
        checks = f"{found.checked} match the known digest"
        if others := len(found.files) - found.checked:
            checks += f", and {others} passed the CRC of their archive"
        lines.append(f"Wrote {len(found.files)} files to {found.folder}. {checks}.")
    return Report(asdict(found), lines)
