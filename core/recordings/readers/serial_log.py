"""Lines as Arduino's Serial Monitor and Serial Plotter have them, turned into rows with commas."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

_STAMP = re.compile(r"(\d\d:\d\d:\d\d[.:]\d{3}) -> ?")
_PAIR = re.compile(r"[\s,;|>]*([^\W\d][\w ()]{0,40}?) *[:=]\s*([-+]?[\d.]+(?:e[-+]?\d+)?)(?=[\s,;|]|$)")


@dataclass(frozen=True)
class SerialLog:
    is_stamped: bool
    """Lines begin like 12:00:01.234 ->"""
    names: tuple[str, ...]
    """Those of lines like emg1:512,emg2:498"""

    @classmethod
    def of(cls, lines: Sequence[str]) -> Self | None:
        is_stamped = sum(bool(_STAMP.match(line)) for line in lines) > len(lines) / 2
        counts = Counter(tuple(name for name, _ in _pairs(_STAMP.sub("", line, 1))) for line in lines)
        names = next((names for names, count in counts.items() if count > len(lines) / 2), ())
        return cls(is_stamped, names) if is_stamped or names else None

    def titles(self, header: list[str]) -> list[str]:
        """`header` is what the board printed as one, if anything."""
        if not self.is_stamped:
            return list(self.names) or header
        names = list(self.names) or header[1:]
        return ["clock", *names] if names else []

    def row(self, line: str) -> str:
        stamp = _STAMP.match(line) if self.is_stamped else None
        text = line[stamp.end() if stamp else 0 :].strip()
        if not self.names:
            cells = re.split(r"\s*[,;\t]\s*" if re.search("[,;\t]", text) else " +", text)
        elif tuple(name for name, _ in _pairs(text)) == self.names:
            cells = [value for _, value in _pairs(text)]
        else:
            cells = ["?" + text.replace(",", " ")]
        time = [f"{stamp[1][:8]}.{stamp[1][9:]}"] if stamp else []
        row = ",".join(time + cells) if text else ""
        return row + "\n" if line.endswith("\n") else row


def _pairs(text: str) -> list[tuple[str, str]]:
    """Empty unless the whole line is pairs."""
    pairs = []
    at = 0
    while pair := _PAIR.match(text, at):
        pairs.append((pair[1], pair[2]))
        at = pair.end()
    return [] if text[at:].strip(" \t\n,;|") else pairs
