"""What is asked of the readers: paths, and the options that go with them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...output import PathLike
from ...settings import Settings
from ..recording import Dataset
from .diagnostics import ReadDiagnostics
from .sources import Source


@dataclass(frozen=True)
class Files:
    """DATA with the settings that say how to read it. It goes wherever DATA does."""

    paths: PathLike | Sequence[PathLike]
    settings: Settings = field(default_factory=Settings)
    is_extra: bool = False
    """For --test and --mvc: a table of events that names no files is not about these."""

    @property
    def listed(self) -> Sequence[PathLike]:
        return [self.paths] if isinstance(self.paths, str | os.PathLike) else self.paths


Data = PathLike | Sequence[PathLike] | Files | Dataset
"""One or several files, folders and zip archives, or what `read` returned."""


def described(data: Data, settings: Settings, is_extra: bool = False) -> Files | Dataset:
    """DATA with these settings, unless it has its own or is read already."""
    return data if isinstance(data, Files | Dataset) else Files(data, settings, is_extra)


@dataclass(frozen=True)
class Request:
    """One file to read."""

    source: Source
    settings: Settings
    """The user's, over those of the nearest dataset.toml."""
    diagnostics: ReadDiagnostics
    usual_rate: float | None = None
    usual_channels: int | None = None
    """Those of the model that the recordings are for."""
    is_extra: bool = False
