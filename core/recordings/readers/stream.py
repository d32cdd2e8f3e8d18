"""All of DATA as one run of pieces, of which only the latest is in memory."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...errors import ArmletError, unknown
from ...settings import names_in
from .assembly import Assembly, Piece
from .description import Descriptions
from .diagnostics import ReadDiagnostics
from .formats import READERS, recordings_among, tables_in
from .headings import key
from .plan import Plan
from .request import Files, Request
from .resampling import resampled
from .sources import Source, sources
from .table import Table


def pieces_of(
    files: Files,
    diagnostics: ReadDiagnostics,
    usual_rate: float | None = None,
    usual_channels: int | None = None,
) -> Iterator[Piece]:
    descriptions, first = Descriptions(files.settings, diagnostics), None
    with ExitStack() as archives:
        found = [
            s for path in files.listed for s in _recordings(Path(path), descriptions, diagnostics, archives)
        ]
        if not found:
            raise ArmletError("No recordings were given. Name a file, a folder or a zip archive.")
        wanted: dict[str, None] = {}
        for source in found:
            settings = descriptions.settings_for(source)
            request = Request(source, settings, diagnostics, usual_rate, usual_channels, files.is_extra)
            wanted |= dict.fromkeys(names_in(settings.classes or ""))
            for table, plan in tables_in(request, is_alone=len(found) == 1):
                first = first or (table.name, _channel_titles(table, plan), plan.are_named)
                _require_same_channels(table, plan, *first)
                pieces = Assembly(table, plan).pieces()
                yield from resampled(pieces, settings.resample, diagnostics) if settings.resample else pieces
    if first is None:
        raise ArmletError(f"{found[0].path} has no rows of samples. Record it again, or leave it out.")
    for path in diagnostics.idle_events.values():
        diagnostics.about(path, "these events were not used. To take labels from them, give --events.")
    absent = [label for label in wanted if label not in diagnostics.labels]
    if absent and diagnostics.labels and not (files.is_extra or usual_rate):
        if files.settings.classes:
            raise unknown("class", absent[0], diagnostics.labels)
        diagnostics.note(
            f"No sample has the class {absent[0]!r}. The labels are: {', '.join(diagnostics.labels)}."
        )


def with_rate(files: Files, rate: float | None) -> Files:
    return files if rate is None else replace(files, settings=replace(files.settings, rate=rate))


def _recordings(
    path: Path, descriptions: Descriptions, diagnostics: ReadDiagnostics, archives: ExitStack
) -> list[Source]:
    wanted, skipped = recordings_among(sources(path, archives), path, descriptions, diagnostics)
    if not wanted:
        pattern = skipped and descriptions.settings_for(skipped[0]).pattern
        if pattern:
            raise ArmletError(f"No file in {path} fits --pattern {pattern}. One is {skipped[0].path}.")
        raise ArmletError(
            f"{path} holds no recordings. Their names end in {', '.join(READERS)}, or as --pattern says."
        )
    if skipped:
        diagnostics.note(f"Other files in {path} were left out: {len(skipped)}, such as {skipped[0].path}.")
    return wanted


def _channel_titles(table: Table, plan: Plan) -> list[str]:
    return [table.title(column) for column in plan.channels + plan.accelerometer]


def _require_same_channels(table: Table, plan: Plan, first: str, titles: list[str], are_named: bool) -> None:
    own = _channel_titles(table, plan)
    if len(own) != len(titles):
        raise ArmletError(
            f"{table.name} has {len(own)} channels and {first} has {len(titles)}. "
            "Give recordings from one armband together, or name the same channels with --columns."
        )
    if are_named and plan.are_named and [*map(key, own)] != [*map(key, titles)]:
        raise ArmletError(
            f"{table.name} has the channels {', '.join(own)}, and {first} has {', '.join(titles)}. "
            "Choose them with --columns, by name or by number."
        )
