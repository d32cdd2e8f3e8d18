"""From a TOML or JSON table to a dataclass, with each key and type checked."""

import dataclasses
import difflib
import math
import tomllib
import types
import typing
from pathlib import Path
from typing import Any, TypeVar

from .errors import ArmletError

T = TypeVar("T")
_WORDS = {int: "a whole number", float: "a number", str: "text in quotes", bool: "true or false"}


def read_versioned(path: Path, newest: int, too_new: type[ArmletError]) -> dict[str, Any]:
    """A TOML file, without its `version`. Raises OSError or ValueError, or `too_new` for a later version."""
    raw = path.read_bytes()
    try:
        table = tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeError as error:
        raise ValueError("it is not in UTF-8. Save it so") from error
    if not isinstance(version := table.pop("version", None), int):
        raise ValueError(f"it needs the line: version = {newest}")
    if version > newest:
        raise too_new(f"{path} is in a newer format than this Armlet reads. Upgrade Armlet.")
    return table


def from_table(kind: type[T], table: Any, where: str = "") -> T:
    """Raises ValueError, naming the key."""
    if not isinstance(table, dict):
        raise ValueError(f"{where.rstrip('.')} must be a table")
    specs = {spec.name: spec for spec in dataclasses.fields(kind)}  # pyright: ignore[reportArgumentType]
    for key in table.keys() - specs.keys():
        nearest = difflib.get_close_matches(key, specs, n=1)
        raise ValueError(f"there is no key {where}{key}" + "".join(f"; did you mean {n}" for n in nearest))
    for name, spec in specs.items():
        if name not in table and spec.default is spec.default_factory is dataclasses.MISSING:
            raise ValueError(f"{where}{name} is missing")
    return kind(**{key: _value(specs[key].type, value, where + key) for key, value in table.items()})


def _value(kind: Any, value: Any, where: str) -> Any:
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is types.UnionType:
        return None if value is None else _value(parts[0], value, where)
    if origin is tuple:
        return tuple(
            _value(parts[0], item, where) for item in (value if isinstance(value, list) else [value])
        )
    if origin is dict and isinstance(value, dict):
        return {key: _value(parts[1], item, f"{where}.{key}") for key, item in value.items()}
    if dataclasses.is_dataclass(kind):
        return from_table(kind, value, where + ".")  # pyright: ignore[reportArgumentType]
    is_number = kind is float and type(value) in (int, float) and math.isfinite(value)
    if not (is_number or (kind is not float and type(value) is kind)):
        raise ValueError(f"{where} must be {_WORDS.get(kind, 'a table')}")
    return value
