"""Which of the files in a folder or archive are recordings."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ...errors import DataError
from ...settings import Settings
from .description import DESCRIPTION, Descriptions
from .diagnostics import ReadDiagnostics
from .events import SIDE_FILE
from .formats import format_of, known_suffixes
from .layouts import is_companion, is_side_file
from .patterns import fits
from .sources import Source, sources


def recordings_in(
    path: Path, descriptions: Descriptions, diagnostics: ReadDiagnostics, archives: ExitStack
) -> list[Source]:
    """The files to read for one DATA argument. A file that is named itself is always read."""
    wanted, skipped = _sort_out(sources(path, archives), path, descriptions, diagnostics)
    if not wanted:
        pattern = skipped and descriptions.settings_for(skipped[0]).pattern
        if pattern:
            raise DataError(f"No file in {path} fits --pattern {pattern}. One is {skipped[0].path}.")
        suffixes = ", ".join(known_suffixes())
        raise DataError(f"{path} holds no recordings. Their names end in {suffixes}, or as --pattern says.")
    if skipped:
        diagnostics.note(f"Other files in {path} were left out: {len(skipped)}, such as {skipped[0].path}.")
    return wanted


def _sort_out(
    found: Sequence[Source], root: Path, descriptions: Descriptions, diagnostics: ReadDiagnostics
) -> tuple[list[Source], list[Source]]:
    """Those to read, and those to report as left out. Files that describe recordings are in neither."""
    names = defaultdict[Path, set[str]](set)
    for source in found:
        names[source.path.parent].add(source.path.name)
    wanted, skipped = [], []
    for source in found:
        path, settings = source.path, descriptions.settings_for(source)
        if path == root:
            wanted.append(source)
        elif _is_event_table(source, settings):
            diagnostics.unused_events[source.full_path] = path
        elif path.name == DESCRIPTION or is_side_file(path.name):
            continue
        elif _is_recording(source, settings.pattern, names[path.parent]):
            wanted.append(source)
        else:
            skipped.append(source)
    return wanted, skipped


def _is_event_table(source: Source, settings: Settings) -> bool:
    if settings.events and Source(Path(settings.events)).full_path == source.full_path:
        return True
    return bool(SIDE_FILE.fullmatch(source.path.name))


def _is_recording(source: Source, pattern: str | None, neighbours: set[str]) -> bool:
    path = source.path
    if not format_of(path):
        # It is read as text if the pattern ends in its suffix, or in a field when it has none.
        ending = path.suffix.lower() or "}"
        return bool(pattern and pattern.lower().endswith(ending) and fits(pattern, source.full_path))
    if not pattern:
        return not is_companion(path.name, neighbours)
    # The pattern's last part may be about something inside the file, as in *.xlsx/{label}.
    file_pattern = pattern.rpartition("/")[0]
    if file_pattern.lower().endswith(known_suffixes()) and fits(file_pattern, source.full_path):
        return True
    return fits(pattern, source.full_path)
