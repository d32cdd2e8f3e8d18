"""Jinja, set up for C."""

import textwrap
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ..core.arrays import Ints

_HERE = Path(__file__).parent


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template + ".j2").render(**values)


def plain_c(*names: str) -> dict[str, str]:
    """Files that are the same for every model."""
    return {name: (_HERE / "c" / name).read_text(encoding="utf-8") for name in names}


def c_string(text: str) -> str:
    """A literal of the text's UTF-8 bytes. Octal escapes leave no trigraph, quote or comment mark."""
    plain = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?*' else f"\\{b:03o}" for b in text.encode())
    return '"' + "".join(plain) + '"'


def c_array(values: Iterable[Any], indent: int = 4) -> str:
    """An initialiser. A value that is itself a sequence becomes a nested one."""
    items = ["{" + ",\0".join(map(str, v)) + "}" if np.ndim(v) else str(v) for v in values]
    lines = textwrap.wrap(", ".join(items), 100 - indent, break_on_hyphens=False, break_long_words=False)
    body = "".join(" " * indent + line.replace("\0", " ") + "\n" for line in lines)
    return "{\n" + body + " " * (indent - 4) + "}"


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def dense_order(weights: Ints) -> list[int]:
    """Weights, a row for each output, in the order that `dense_four` reads them."""
    padded = np.pad(weights, [(0, -size % 4) for size in weights.shape])
    blocks = padded.reshape(len(padded) // 4, 4, -1, 4).transpose(0, 2, 1, 3)
    return blocks[..., [0, 2, 1, 3]].ravel().tolist()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(c_string=c_string, c_array=c_array, dense_order=dense_order, round_up=round_up)
    return environment
