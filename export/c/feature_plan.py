"""Which channels share a loop in the generated feature code, and where each result goes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from ...core.dsp.conditioning import PACKED_BITS
from ...core.dsp.features.base import Feature
from ...core.dsp.features.correlation import Correlation, LogCorrelation
from ...core.dsp.features.terms import Lagged
from ...core.dsp.pipeline import Group, Pipeline
from .feature_code import SIGNAL, WINDOW, Code, Local, feature_code, norm_code
from .running_sums import STREAMS, RunningSum

DROPPED = -1


@dataclass(frozen=True)
class Output:
    feature: Feature
    code: Code
    indices: list[int]
    """In the feature vector, for each channel of the loop; DROPPED where selection left it out."""

    @property
    def is_contiguous(self) -> bool:
        return DROPPED not in self.indices and _is_run(self.indices)


@dataclass(frozen=True)
class Pairs:
    """One correlation. Its channels are numbered as the group's members."""

    feature: Correlation
    sum: RunningSum
    pairs: list[tuple[int, ...]]
    indices: list[int]
    is_complete: bool
    members: int

    @property
    def is_matrix(self) -> bool:
        """Whether each result needs every pair."""
        return isinstance(self.feature, LogCorrelation)

    @property
    def sums(self) -> int:
        return max(1, self.members * (self.members - 1) // 2) if self.is_matrix else len(self.pairs)


class Batch:
    """Channels of one group that need the same sums and locals, and so run the same code."""

    def __init__(self, name: str, group: "GroupPlan", channels: list[int]) -> None:
        self.name, self.channels = name, channels
        self.members = [group.channels.index(channel) for channel in channels]
        self.norms = group.norms(channels[0])
        features = dict.fromkeys(feature for channel in channels for feature in group.indices[channel])
        self.outputs = [
            Output(f, group.code[f], [group.indices[channel].get(f, DROPPED) for channel in channels])
            for f in features
        ]
        needs = group.needs(channels[0])
        self.sums = [need for need in needs.values() if isinstance(need, RunningSum)]
        self.streamed = [total for total in self.sums if not isinstance(total.term, Lagged)]
        """The sums that grow sample by sample. Lagged products are added afterwards, a hop at a time."""
        self.lagged = [total for total in self.sums if isinstance(total.term, Lagged)]
        self.locals = [need for need in needs.values() if isinstance(need, Local) and need.statements]
        self.streams = STREAMS[: 1 + max((total.term.order for total in self.streamed), default=0)]
        correlated = {pairs.sum.term.order for pairs in group.pairwise if pairs.feature.name in self.norms}
        self.carried = list(STREAMS[: max((total.term.reach for total in self.streamed), default=0)])
        """The streams whose last value the next hop needs."""
        self.keeps_window = WINDOW.name in needs
        self.keeps_signal = SIGNAL.name in needs or bool(self.lagged) or 0 in correlated
        self.keeps_differences = 1 in correlated
        self.spans = list(
            pairwise(sorted({0, group.form.timing.hop, *(total.begins for total in self.streamed)}))
        )


class GroupPlan:
    """The code for one group of channels."""

    def __init__(self, name: str, group: Group, pipeline: Pipeline) -> None:
        self.name, self.conditioning, self.form = name, group.conditioning, pipeline.form(group)
        own = [
            (at, column) for at, column in enumerate(pipeline.columns) if column.channels[0] in group.channels
        ]
        self.channels = pipeline.used(group)
        gains = dict(zip(group.channels, self.conditioning.gains, strict=False))
        self.gains = [gains[channel] for channel in self.channels if gains]
        self.is_packed = self.form.bits <= PACKED_BITS

        features = dict.fromkeys(column.feature for _, column in own)
        self.code = {f: feature_code(f, self.form) for f in features if not f.pairwise}
        self.indices = {
            channel: {column.feature: at for at, column in own if column.channels == (channel,)}
            for channel in self.channels
        }
        self.pairwise = [
            self._pairs(f, {at: column.channels for at, column in own if column.feature == f})
            for f in features
            if f.pairwise
        ]
        self.differences = next((pairs.sum for pairs in self.pairwise if pairs.sum.term.order), None)
        """The sum of squared first differences, if those have to be kept for a correlation."""

        alike: dict[frozenset[str], list[int]] = {}
        for channel in self.channels:
            alike.setdefault(frozenset([*self.needs(channel), *self.norms(channel)]), []).append(channel)
        suffixes = [f"_{number}" for number in range(len(alike))] if len(alike) > 1 else [""]
        self.batches = [Batch(name + s, self, c) for s, c in zip(suffixes, alike.values(), strict=False)]

    def _pairs(self, feature: Feature, columns: dict[int, tuple[int, ...]]) -> Pairs:
        assert isinstance(feature, Correlation)
        pairs = [tuple(map(self.channels.index, channels)) for channels in columns.values()]
        is_complete = pairs == feature.tuples(range(len(self.channels))) and _is_run(list(columns))
        return Pairs(
            feature,
            RunningSum(feature.energy, self.form),
            pairs,
            list(columns),
            is_complete,
            len(self.channels),
        )

    def norms(self, channel: int) -> dict[str, Code]:
        """For each correlation that the channel is in, the code for the norm that it needs of the channel."""
        member = self.channels.index(channel)
        return {
            pairs.feature.name: norm_code(pairs.feature.energy, self.form)
            for pairs in self.pairwise
            if pairs.is_matrix or any(member in pair for pair in pairs.pairs)
        }

    def needs(self, channel: int) -> dict[str, RunningSum | Local]:
        """The channel's sums and locals by name, each after those that it depends on."""
        codes = [*(self.code[feature] for feature in self.indices[channel]), *self.norms(channel).values()]
        return {need.name: need for code in codes for need in _in_order(code.needs)}


def plan_groups(pipeline: Pipeline) -> list[GroupPlan]:
    plans = (GroupPlan(f"group{index}", group, pipeline) for index, group in enumerate(pipeline.groups))
    return [plan for plan in plans if plan.channels]


def _in_order(needs: Iterable[RunningSum | Local]) -> Iterator[RunningSum | Local]:
    for need in needs:
        if isinstance(need, Local):
            yield from _in_order(need.needs)
        yield need


def _is_run(numbers: list[int]) -> bool:
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))
