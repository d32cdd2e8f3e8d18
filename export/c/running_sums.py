"""The sums that the device keeps: how wide each is, what a sample adds to it, and when it is read.

Every sum is cumulative and wraps around. A window's sum is the running total minus the total
saved where the window began, so a sample is touched once however much the windows overlap.
"""

from dataclasses import dataclass

from ...core.dsp.features.terms import (
    Count,
    Excess,
    Lagged,
    Magnitude,
    SignChange,
    Signed,
    Square,
    Term,
    Turn,
)
from ...core.dsp.features.windows import Format, whole_limit

STREAMS = ("x", "d", "dd")
"""The C names of the signal, and of its first and second differences."""
_KINDS = {
    Signed: "sum", Magnitude: "magnitude", Square: "square", Lagged: "lagged",
    SignChange: "crossing", Turn: "turn", Excess: "excess",
}  # fmt: skip


@dataclass(frozen=True)
class RunningSum:
    term: Term
    form: Format

    @property
    def kind(self) -> str:
        return _KINDS[type(self.term)]

    @property
    def stream(self) -> str:
        return STREAMS[self.term.order]

    @property
    def threshold(self) -> float:
        return self.term.threshold if isinstance(self.term, Count) else 0.0

    @property
    def name(self) -> str:
        if isinstance(self.term, Lagged):
            return f"lagged{self.term.lag}"
        return f"{self.kind}_{self.stream}" + (f"_from{self.limit + 1}" if self.threshold else "")

    @property
    def limit(self) -> int:
        """The threshold of a count, in the signal's units."""
        assert isinstance(self.term, Count)
        return min(whole_limit(self.term.limit(self.form)), 1 << (30 if self.is_narrow else 40))

    @property
    def width(self) -> int:
        """Sums of products keep two bits spare, which `correlation_32` needs."""
        energy, window = Square(self.term.order), self.form.window
        is_large = energy.bound(self.form) + energy.silence(window, self.form) >= 1 << 30
        return 64 if self.term.degree == 2 and is_large else 32

    @property
    def begins(self) -> int:
        """The index in each hop at which a window's first term lies."""
        return -self.term.divisor(self.form.window) % self.form.timing.hop

    @property
    def depth(self) -> int:
        """How many hops later that window ends, and so how many totals have to be saved."""
        return (self.term.divisor(self.form.window) - 1) // self.form.timing.hop

    @property
    def is_narrow(self) -> bool:
        """Whether its stream fits in 16 bits, and so a product of two values in 32."""
        return self.form.bits + self.term.order <= 16

    @property
    def stream_type(self) -> str:
        return "int16_t" if self.is_narrow else "int32_t"

    def increment(self, now: str, before: str) -> str:
        """What one value of the stream adds, in C."""
        product = f"{now} * {before}" if self.is_narrow else f"(int64_t){now} * {before}"
        match self.term:
            case Signed():
                return f"(uint32_t){now}"
            case Magnitude():
                return f"magnitude({now})"
            case Square():
                cast = "" if self.is_narrow else "(uint64_t)"
                return f"{cast}magnitude({now}) * magnitude({now})"
            case Turn():
                return f"-({product}) > {self.limit} /* threshold */"
            case Excess():
                return self._exceeds(now)
        if not self.threshold:
            return f"(uint32_t)({product}) >> SIGN_BIT" if self.is_narrow else f"{product} < 0"
        if self.term.order:
            return f"{product} < 0 && ({self._exceeds(now)} || {self._exceeds(before)})"
        return f"{product} < 0 && {self._exceeds(f'{now} - {before}')}"

    def _exceeds(self, value: str) -> str:
        return f"(int32_t)magnitude({value}) > {min(self.limit, 1 << 30)} /* threshold */"
