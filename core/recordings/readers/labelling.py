"""From a column of words or numbers to codes, a block at a time."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np

from ...arrays import Array, Ints
from ..recording import UNLABELLED

_PRINTED_FLOAT = re.compile(r"-?\d+[.,]\d{6,}(e[+-]\d\d)?")
"""As C's %f and NumPy's savetxt write a number."""


class Vocabulary:
    """A column's distinct values in the order met, so that earlier codes keep their meaning."""

    def __init__(self, is_kept: Callable[[str], bool] = bool, are_markers: bool = False) -> None:
        self._is_kept = is_kept
        self._are_markers = are_markers
        self._codes: dict[str, int] = {}
        self._held = UNLABELLED

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._codes)

    def codes(self, values: Array) -> Ints:
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
        codes = [self._code(value) for value in values[starts].tolist()]
        return np.repeat(np.array(codes, np.int32), np.diff(starts, append=len(values)))

    def _code(self, value: object) -> int:
        name = _name(value)
        if self._are_markers:
            name = re.sub(r"[.,]0+$", "", name)
            if name in ("", "0"):
                return self._held
        is_kept = name and self._is_kept(name)
        self._held = self._codes.setdefault(name, len(self._codes)) if is_kept else UNLABELLED
        return self._held


def _name(value: object) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        if not _PRINTED_FLOAT.fullmatch(value := value.strip()):
            return unicodedata.normalize("NFC", value)
        value = float(value.replace(",", "."))
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value + 0:.10g}"  # Adding 0 turns -0 into 0.
    return str(value)
