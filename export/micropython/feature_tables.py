"""The features as tables, whose rows the loops of the MicroPython module work through."""

from ...core.dsp.features.amplitude import Logarithm, Root, Sum, log2_divisor
from ...core.dsp.features.base import Feature
from ...core.dsp.features.correlation import Autocorrelation, Correlation, LogCorrelation
from ...core.dsp.features.terms import Lagged, Magnitude, SignChange, Signed, Square, Term
from ...core.dsp.features.windows import Format
from ...core.dsp.pipeline import Column, Group, Pipeline
from ..c.running_sums import RunningSum

Row = tuple[int, ...]
Rows = dict[str, list[Row]]
"""By the loop that reads them. Each begins with the number of its result."""

_SUMMED = {Signed: "signed", Magnitude: "magnitudes", Square: "products", Lagged: "products"}


def is_covered(feature: Feature) -> bool:
    if isinstance(feature, Correlation):
        return True
    if not isinstance(feature, Sum | Root | Logarithm):
        return False
    total = feature.total
    if isinstance(total, SignChange):
        return not total.threshold
    return isinstance(total, Signed | Magnitude | Square) and total.order < 2


class FeatureTables:
    """Running sums of the channels' signals and first differences, and the values computed from them."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._groups = {channel: group for group in pipeline.groups for channel in pipeline.used(group)}
        self._numbers: dict[tuple[str, Row], int] = {}
        lags = (f.lagged.lag for f, _ in pipeline.columns if isinstance(f, Autocorrelation))
        self.history = max(lags, default=1)
        """How many values each stream keeps from before the hop."""
        self.stream_length = self.history + pipeline.timing.hop
        self.channels = [self._channel(channel, group) for channel, group in self._groups.items()]
        self.sums: Rows = {}
        self.values: Rows = {}
        self.running: set[RunningSum] = set()
        self._matrices: dict[tuple[Feature, Group], dict[Row, int]] = {}
        self.sources = [self._column(column) for column in pipeline.columns]
        """Which of the values each feature is."""

    @property
    def is_wide(self) -> bool:
        """Whether the sums of products need two words each."""
        return any(running.width > 32 for running in self.running)

    @property
    def open_windows(self) -> int:
        """How many windows a sum can have open at once."""
        return 1 + max(running.depth for running in self.running)

    @staticmethod
    def count(rows: Rows) -> int:
        return sum(map(len, rows.values()))

    def _channel(self, channel: int, group: Group) -> Row:
        conditioning = group.conditioning
        return channel, conditioning.remove_offset, conditioning.shift, (1 << conditioning.bits - 1) - 1

    def _form(self, channel: int) -> Format:
        return self._pipeline.form(self._groups[channel])

    def _append(self, rows: Rows, loop: str, *row: int) -> int:
        number = self.count(rows)
        rows.setdefault(loop, []).append((number, *row))
        return number

    def _shared(self, rows: Rows, loop: str, *row: int) -> int:
        if (loop, row) not in self._numbers:
            self._numbers[loop, row] = self._append(rows, loop, *row)
        return self._numbers[loop, row]

    def _sum(self, term: Term, channel: int, other: int | None = None) -> int:
        running = RunningSum(term, self._form(channel))
        self.running.add(running)
        first, second = (
            (2 * list(self._groups).index(each) + term.order) * self.stream_length + self.history
            for each in sorted((channel, channel if other is None else other))
        )
        loop = "crossings" if isinstance(term, SignChange) else _SUMMED[type(term)]
        gap = second - first - (term.reach - term.order)
        return self._shared(self.sums, loop, first, gap, running.begins, running.depth)

    def _logarithm(self, term: Term, channel: int, log2_mean_divisor: int = 0) -> int:
        form = self._form(channel)
        noise_floor = int(term.silence(form.window, form))
        return self._shared(
            self.values, "logarithms", self._sum(term, channel), noise_floor, log2_mean_divisor
        )

    def _correlation(self, energy: Square, products: Term, a: int, b: int) -> Row:
        norms = (self._shared(self.values, "norms", self._logarithm(energy, each)) for each in (a, b))
        return self._sum(products, a, b), *norms

    def _matrix(self, feature: LogCorrelation, group: Group) -> dict[Row, int]:
        """Its entries are neighbours among the values, and are inverted in place."""
        if (feature, group) not in self._matrices:
            used = self._pipeline.used(group)
            energy, pairs = feature.energy, feature.tuples(used)
            # Rounding depends on which norm comes first, so the order is that of the C.
            rows = {(a, b): self._correlation(energy, energy, b, a) for a, b in pairs}
            entries = {pair: self._append(self.values, "correlations", *row) for pair, row in rows.items()}
            self._append(self.values, "matrices", min(entries.values()), len(used))
            self._matrices[feature, group] = entries | {pair[::-1]: at for pair, at in entries.items()}
        return self._matrices[feature, group]

    def _column(self, column: Column) -> int:
        feature, first, last = column.feature, column.channels[0], column.channels[-1]
        if isinstance(feature, LogCorrelation):
            return self._matrix(feature, self._groups[first])[column.channels]
        if isinstance(feature, Correlation):
            products = feature.lagged if isinstance(feature, Autocorrelation) else feature.energy
            return self._shared(
                self.values, "correlations", *self._correlation(feature.energy, products, first, last)
            )
        assert isinstance(feature, Sum | Root | Logarithm)
        assert isinstance(feature.total, Term)
        term, form = feature.total, self._form(first)
        if isinstance(feature, Logarithm):
            return self._logarithm(term, first, log2_divisor(term, form.window, form) if feature.mean else 0)
        if isinstance(feature, Root):
            return self._shared(self.values, "roots", self._sum(term, first), *_reciprocal(feature, form))
        return self._shared(self.values, "totals", self._sum(term, first), -feature.fraction_bits(form))


def _reciprocal(feature: Root, form: Format) -> Row:
    """In lowest terms, which keeps the multiplier below 2**31."""
    reciprocal = feature.reciprocal(form)
    assert reciprocal
    multiplier, shift = reciprocal
    common = min((multiplier & -multiplier).bit_length() - 1, shift)
    return multiplier >> common, shift - common
