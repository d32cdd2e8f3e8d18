"""A training's figures as one HTML page, with no script and nothing to fetch."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import jinja2

from ...core.model.folder import REPORT_MARK
from ...core.options import flag_of
from ...core.settings import Settings
from ..search.space import Candidate
from .outcome import Training


@dataclass(frozen=True)
class Axis:
    """Round ticks that cover some values, and where a value lies between the first and the last."""

    ticks: list[float]
    is_logarithmic: bool

    @classmethod
    def over(cls, values: Sequence[float], is_logarithmic: bool = False, maximum: float = math.inf) -> "Axis":
        lowest, highest = min(values), max(values)
        if is_logarithmic:
            marks = [
                m * 10.0**power for power in range(12) for m in ((1, 2, 5) if highest < 50 * lowest else (1,))
            ]
            first = max(m for m in marks if m < lowest or m == 1)
            last = min(m for m in marks if m > highest)
            return cls([mark for mark in marks if first <= mark <= last], True)
        span = max(highest - lowest, 0.02)
        step = next(
            m * 10.0**power for power in range(-3, 12) for m in (1, 2, 5) if m * 10.0**power >= span / 5
        )
        last = min(math.floor(highest / step) + 1, math.floor(min(maximum, 1e15) / step + 1e-9))
        return cls([n * step for n in range(min(math.floor(lowest / step), last - 2), last + 1)], False)

    def share(self, value: float) -> float:
        first, last, at = (
            math.log(v) if self.is_logarithmic else v for v in (self.ticks[0], self.ticks[-1], value)
        )
        return (at - first) / (last - first)


def render_report(training: Training, settings: Settings, candidates: Sequence[Candidate] = ()) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = lambda share: "-" if share is None else f"{share:.2%}"
    environment.filters["count"] = lambda number: "-" if number is None else f"{number:,.0f}"
    shown = {
        flag_of(name): " | ".join(value) if isinstance(value, tuple) else value
        for name, value in asdict(settings).items()
        if value != getattr(Settings(), name) or name in ("window", "hop", "features", "model")
    }
    return environment.get_template("report.html.j2").render(
        training=training, settings=shown, candidates=candidates, mark=REPORT_MARK, Axis=Axis
    )
