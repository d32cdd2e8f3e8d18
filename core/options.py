"""Dataclass fields that users set by name, as settings and hyperparameters are: parsing and checking them."""

import csv
import dataclasses
import math
import re
import typing
import unicodedata
from collections.abc import Mapping
from dataclasses import field
from typing import Any

from .arguments import described_value, is_collection, plain_value
from .errors import UsageError, unknown

_WANTED = {float: "a number", int: "a whole number", str: "text", bool: "true or false", tuple: "a list"}


def option(default: Any, metavar: str | None, topic: str, help: str, **limits: Any) -> Any:
    """A field with its help. `limits` are `above`, `minimum`, `maximum` and `choices`.

    `also` lists other flags that set it.
    """
    return field(default=default, metadata={"metavar": metavar, "topic": topic, "help": help, **limits})


def help_text(spec: dataclasses.Field[Any]) -> str:
    about = spec.metadata
    if "choices" in about:
        return f"{about['help']} One of: {', '.join(map(str, about['choices']))}."
    return about["help"]


def value_type(spec: dataclasses.Field[Any]) -> Any:
    """The type of a setting, leaving None aside."""
    return tuple if typing.get_origin(spec.type) is tuple else (typing.get_args(spec.type) or [spec.type])[0]


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_value(spec: dataclasses.Field[Any], text: str) -> Any:
    """A field's value from text. What is not of its type stays text, for the check to refuse."""
    kind = value_type(spec)
    try:
        return {"true": True, "false": False}[text.lower()] if kind is bool else kind(text)
    except (ValueError, KeyError):
        return text


def names_in(text: str) -> list[str]:
    """A comma-separated list of the user's own names. One with a comma in it goes in double quotes."""
    rows = csv.reader(text.splitlines(keepends=True), skipinitialspace=True)
    return [unicodedata.normalize("NFC", name.strip()) for row in rows for name in row if name.strip()]


def as_list_text(value: Any) -> Any:
    """A number, a list or a dict as the text that `names_in` reads. Anything else stays as it is."""
    if isinstance(value, Mapping):
        items = [f"{item_text(name)}={item_text(item)}" for name, item in value.items()]
    elif is_collection(value):
        items = [item_text(item) for item in plain_value(value)]
    else:
        return item_text(value)
    if not all(isinstance(item, str) for item in items):
        return value
    return ",".join(quoted(item) if re.search(r'[,"\r\n]', item) else item for item in items)


def joined(value: Any) -> Any:
    """A list with commas between its items, and no quotes. Anything else stays as it is."""
    return ",".join(map(str, value)) if is_collection(value) else value


def item_text(item: Any) -> Any:
    """A number as text. Anything else stays as it is."""
    item = plain_value(item)
    if type(item) is float:
        return f"{item:.10g}"  # As the readers name a label that is a number.
    return str(item) if type(item) is int else item


def quoted(name: str) -> str:
    """In double quotes, as `names_in` reads them."""
    return '"' + name.replace('"', '""') + '"'


def check_value(spec: dataclasses.Field[Any], value: Any, flag: str) -> None:
    kind, limits = value_type(spec), spec.metadata
    allowed = (int, float) if kind is float else kind
    if not isinstance(value, allowed) or isinstance(value, bool) != (kind is bool):
        raise UsageError(f"{flag} takes {_WANTED[kind]}, not {described_value(value)}.")
    if "choices" in limits and value not in limits["choices"]:
        raise unknown(flag, str(value), map(str, limits["choices"]))
    if kind in (int, float) and not (
        math.isfinite(value)
        and value > limits.get("above", -math.inf)
        and limits.get("minimum", -math.inf) <= value <= limits.get("maximum", math.inf)
    ):
        words = {"above": "above", "minimum": "at least", "maximum": "at most"}
        wanted = " and ".join(f"{word} {limits[key]:.10g}" for key, word in words.items() if key in limits)
        raise UsageError(f"{flag} must be {wanted}, not {value:g}.")


def parse_bytes(size: float | str | None, flag: str) -> float | None:
    """A number of bytes, or text such as 32k."""
    if not isinstance(size, str):
        return size
    parts = re.fullmatch(r"\s*(\d{1,12}\.?\d*)\s*([km]?)i?b?\s*", size.lower())
    count = int(float(parts[1]) * {"": 1, "k": 1 << 10, "m": 1 << 20}[parts[2]]) if parts else 0
    if count < 1:
        raise UsageError(f"{flag} takes a size in bytes, such as 20000 or 32k, not {size!r}.")
    return count
