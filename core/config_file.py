"""Settings in a TOML file: a --config, a paper's recipe or a dataset.toml."""

import tomllib
from pathlib import Path, PurePath
from typing import Any

from .errors import UsageError
from .options import joined, quoted
from .recipes import recipes

_QUOTED = ("columns", "classes", "unlabelled")
"""Search journals know a candidate by its settings' text, so a file must keep giving the same text."""


def settings_in(content: bytes, path: PurePath) -> dict[str, Any]:
    """The values of a TOML file, as flags would give them. Files that it names lie beside it."""
    try:
        is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        table = tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is not TOML in UTF-8: {error}. Lines look like: rate = 200") from error
    values = {key.replace("-", "_"): value for key, value in table.items()}
    for name, value in values.items():
        if name in ("mvc", "events") and isinstance(value, str):
            values[name] = str(path.parent / value)
        elif name in _QUOTED and isinstance(value, list):
            values[name] = ",".join(quoted(str(item)) for item in value)
        elif name != "group":
            values[name] = joined(value)
    return values


def read_config(path: Path) -> dict[str, Any]:
    path = path if path.is_file() else recipes().get(str(path), path)
    try:
        return settings_in(path.read_bytes(), path)
    except OSError as error:
        raise UsageError(
            f"Cannot read the config {path}: {error.strerror}. Check the path, or name a recipe: "
            f"{', '.join(recipes())}."
        ) from error
