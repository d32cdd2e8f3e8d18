"""The command `convert`."""

import json
import os
import tomllib
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from ..errors import ArmletError
from ..output import PathLike, staged_file, staged_folder
from ..progress import Progress, no_progress
from .readers import Data, read
from .readers.description import CONVERTED, DESCRIPTION, VERSION
from .recording import Dataset, Recording
from .writer import write_plain


@dataclass(frozen=True)
class Conversion:
    files: list[str]
    channels: int
    samples: int
    rate: float | None
    labels: list[str]
    notes: list[str]


def convert(
    data: Data, output: PathLike, rate: float | None = None, *, progress: Progress = no_progress
) -> Conversion:
    """Write DATA in the plain format: into one file if `output` ends in .csv, else into that folder."""
    progress("Reading", 0, 0)
    dataset, output = read(data, rate), Path(output)
    by_source = defaultdict[str, list[Recording]](list)
    for recording in dataset.recordings:
        by_source[recording.source].append(replace(recording, rate=dataset.rate))
    originals = {
        part for source in by_source for part in (Path(source).resolve(), *Path(source).resolve().parents)
    }
    if output.suffix.lower() == ".csv":
        names = [output.name]
        if output.resolve() in originals:
            raise ArmletError(f"{output} is one of the recordings. Give another name to write to.")
        with staged_file(output) as path:
            write_plain([recording for each in by_source.values() for recording in each], path)
    else:
        names, folder = _names(list(by_source)), output.resolve()
        if folder in originals:
            raise ArmletError(f"{output} holds the recordings. Give another folder to write to.")
        with staged_folder(folder, _earlier_files(folder).__contains__) as staging:
            for done, (name, recordings) in enumerate(zip(names, by_source.values(), strict=True)):
                progress("Writing", done, len(names))
                (staging / name).parent.mkdir(parents=True, exist_ok=True)
                write_plain(recordings, staging / name)
            (staging / DESCRIPTION).write_text(_description(dataset, names), encoding="utf-8")
    samples = sum(len(recording.samples) for recording in dataset.recordings)
    return Conversion(
        names, dataset.channels, samples, dataset.rate, list(dataset.labels), list(dataset.notes)
    )


def _names(sources: list[str]) -> list[str]:
    """Their paths below the folder that they share, made to differ in more than letter case."""
    paths = [Path(os.path.normpath(Path(source).absolute())) for source in sources]
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    names: dict[str, str] = {}
    for path in paths:
        *folders, file = path.parts[max(1, shared) :]
        stem = "/".join([*(folder.removesuffix(".zip") or "_" for folder in folders), Path(file).stem])
        spellings = (f"{stem}{f'-{n}' * (n > 1)}.csv" for n in range(1, len(paths) + 1))
        name = next(name for name in spellings if name.lower() not in names)
        names[name.lower()] = name
    return list(names.values())


def _description(dataset: Dataset, names: list[str]) -> str:
    """It also keeps any description further up, which is of the originals, from applying."""
    first = dataset.recordings[0]
    values = {
        "version": VERSION,
        "rate": dataset.rate,
        "unit": all(recording.unit for recording in dataset.recordings) and first.unit,
        "accelerometer": first.accelerometer == 3,
        CONVERTED: [name.encode(errors="replace").decode() for name in names],
    }
    return "".join(
        f"{key} = {json.dumps(value, ensure_ascii=False, indent=4)}\n"
        for key, value in values.items()
        if value
    )


def _earlier_files(folder: Path) -> set[Path]:
    try:
        names = tomllib.loads((folder / DESCRIPTION).read_text(encoding="utf-8"))[CONVERTED]
        return {folder / name for name in (DESCRIPTION, *names)}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
