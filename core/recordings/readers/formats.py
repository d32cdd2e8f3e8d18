"""Which files of DATA are recordings, and the tables in each."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

from ...errors import ArmletError
from .columns import settled, uses
from .decoding import lines_of
from .description import DESCRIPTION, Descriptions
from .diagnostics import ReadDiagnostics
from .edf import edf_tables
from .events import SIDE_FILE, events_for
from .layouts import layout_of
from .matlab import matlab_tables
from .named_layouts import LIBEMG_CLASSES, MYO7_NAME, is_companion, myo7_tables
from .patterns import fields_of, fits
from .plan import Plan
from .request import Request
from .sources import Source
from .table import Table
from .text_table import TextTable
from .variables import numpy_tables
from .workbook import workbook_tables

Reader = Callable[[IO[bytes], Request], Iterator[tuple[Table, Plan]]]


def _text_tables(file: IO[bytes], request: Request) -> Iterator[tuple[Table, Plan]]:
    path = request.source.path
    yield layout_of(TextTable(str(path), lines_of(file, path, request.settings.encoding), request))


READERS: dict[str, Reader] = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".log"), _text_tables),
    **dict.fromkeys((".xlsx", ".xlsm"), workbook_tables),
    **dict.fromkeys((".edf", ".bdf"), edf_tables),
    **dict.fromkeys((".npy", ".npz"), numpy_tables),
    ".mat": matlab_tables,
}


def tables_in(request: Request, is_alone: bool) -> Iterator[tuple[Table, Plan]]:
    """Each with its plan settled. A file of an unknown suffix is tried as text."""
    source, settings = request.source, request.settings
    reader = READERS.get(source.path.suffix.lower(), _text_tables)
    events = None if settings.label_column else events_for(request, is_alone)
    with source.open() as file:
        for table, plan in (myo7_tables if MYO7_NAME.fullmatch(source.path.name) else reader)(file, request):
            if events and table.name != str(source.path):
                raise ArmletError(
                    f"{source.path} holds several recordings, and {events.origin} is for one. Split it."
                )
            if settings.pattern:
                path = source.full_path / Path(table.name).relative_to(source.path)
                path = path if fits(settings.pattern, path) else source.full_path
                fields = fields_of(settings.pattern, path, request.diagnostics)
                plan = replace(plan, **fields, events=None if "label" in fields else plan.events)
            plan = settled(table, replace(plan, events=events, label="") if events else plan)
            _report_columns(table, plan)
            yield table, plan


def _report_columns(table: Table, plan: Plan) -> None:
    found = uses(table, plan)
    table.request.diagnostics.used(table.name, found)
    unknown = [
        title for (title, use), name in zip(found, table.header, strict=False) if use == "unused" and name
    ]
    is_users_own = plan.layout in ("plain", "table", "arduino") and not table.request.settings.columns
    if unknown and is_users_own and not plan.are_named:
        table.request.diagnostics.note(f"Columns left out: {', '.join(unknown)}.")


def recordings_among(
    found: Sequence[Source], root: Path, descriptions: Descriptions, diagnostics: ReadDiagnostics
) -> tuple[list[Source], list[Source]]:
    """Of the files in a folder or archive, those to read and those to say were left out."""
    names = defaultdict[Path, set[str]](set)
    for source in found:
        names[source.path.parent].add(source.path.name)
    wanted, skipped = [], []
    for source in found:
        path, settings = source.path, descriptions.settings_for(source)
        is_events = SIDE_FILE.fullmatch(path.name) or (
            settings.events and Source(Path(settings.events)).full_path == source.full_path
        )
        if path != root and is_events:
            diagnostics.idle_events[source.full_path] = path
        if path != root and (path.name in (DESCRIPTION, LIBEMG_CLASSES) or is_events):
            continue
        is_known = path.suffix.lower() in READERS or MYO7_NAME.fullmatch(path.name)
        if settings.pattern:
            file_pattern = settings.pattern.rpartition("/")[0] if is_known else ""
            has_parts = file_pattern.lower().endswith(tuple(READERS)) and fits(file_pattern, source.full_path)
            is_named = is_known or settings.pattern.lower().endswith(path.suffix.lower() or "}")
            is_wanted = has_parts or (is_named and fits(settings.pattern, source.full_path))
        else:
            is_wanted = is_known and not is_companion(source, names[path.parent])
        (wanted if is_wanted or path == root else skipped).append(source)
    return wanted, skipped
