"""dataset.toml: the reading options of the recordings in its folder and below."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...config_file import settings_in
from ...errors import ArmletError, DataError, unknown
from ...settings import READING, Settings
from .diagnostics import ReadDiagnostics
from .sources import Source

DESCRIPTION = "dataset.toml"
VERSION = 1
CONVERTED = "converted"
"""The key under which `convert` lists the files that it wrote."""


class Descriptions:
    """The settings for each file: the user's, and for the rest those of the nearest dataset.toml."""

    def __init__(self, given: Settings, diagnostics: ReadDiagnostics) -> None:
        self._given = given
        self._diagnostics = diagnostics
        self._by_folder: dict[Path, Settings] = {}

    def settings_for(self, source: Source) -> Settings:
        folder = source.path.parent
        if folder not in self._by_folder:
            folders = (*(source.path.parents if source.archive else ()), *source.full_path.parents)
            found = next(filter(None, (source.find(each / DESCRIPTION) for each in folders)), None)
            self._by_folder[folder] = self._with(found) if found else self._given
        return self._by_folder[folder]

    def _with(self, description: Source) -> Settings:
        values = settings_in(description.small_content(), description.path)
        if values.pop(CONVERTED, None) is None:
            self._diagnostics.note(f"Reading options were taken from {description.path}.")
        try:
            own = _checked(values)
        except ArmletError as error:
            raise DataError(f"{description.path}: {error}") from error
        unset = (name for name in values if getattr(self._given, name) == getattr(Settings, name))
        return replace(self._given, **{name: getattr(own, name) for name in unset})


def _checked(values: dict[str, Any]) -> Settings:
    if (version := values.pop("version", VERSION)) != VERSION:
        raise DataError(f"It is of version {version!r}, and this Armlet reads {VERSION}. Upgrade Armlet.")
    if unknown_keys := [name for name in values if name not in READING]:
        raise unknown("key", unknown_keys[0], READING)
    return Settings(**values)
