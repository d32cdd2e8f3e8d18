"""The arithmetic decisions behind the generated feature code: which sums, how wide, and when read.

Every sum runs on for ever and wraps around. A window's sum is the running total less the total
noted where the window began, so a sample is touched once however much the windows overlap.
"""

from dataclasses import dataclass
from itertools import pairwise

from ..core.conditioning import LEVEL_BITS, PACKED_BITS, slowest_pace
from ..core.errors import ArmletError
from ..core.features.amplitude import LogAmplitude, RootMeanSquare, Sum, silence
from ..core.features.base import Feature
from ..core.features.correlation import Correlation
from ..core.features.terms import Magnitude, SignChange, Square, Term
from ..core.features.windows import Format
from ..core.pipeline import Group, Pipeline

STREAMS = ("x", "d", "dd")
"""The C names of the signal, its steps and the steps of those."""
_KINDS = {Magnitude: "magnitude", Square: "square", SignChange: "crossing"}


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
    def name(self) -> str:
        return f"{self.kind}_{self.stream}"

    @property
    def width(self) -> int:
        """Sums of squares keep two bits spare, which `correlation_32` needs."""
        return (
            64
            if isinstance(self.term, Square) and self.term.bound(self.form) + self.silence >= 1 << 30
            else 32
        )

    @property
    def silence(self) -> int:
        return int(silence(self.term, self.form))

    @property
    def begins(self) -> int:
        """The place in each hop at which a window's first term lies."""
        return -self.term.length(self.form) % self.form.timing.hop

    @property
    def depth(self) -> int:
        """How many hops later that window ends."""
        return (self.term.length(self.form) - 1) // self.form.timing.hop

    @property
    def is_narrow(self) -> bool:
        """Whether its stream fits in 16 bits, and so a product of two values in 32."""
        return self.form.bits + self.term.order <= 16

    @property
    def stream_type(self) -> str:
        return "int16_t" if self.is_narrow else "int32_t"


@dataclass(frozen=True)
class Output:
    """A feature, whose columns begin at `first`."""

    feature: Feature
    first: int
    sum: RunningSum
    expression: str = ""


class GroupPlan:
    """The code for one group of channels."""

    def __init__(self, name: str, group: Group, pipeline: Pipeline, first: int) -> None:
        features = list(dict.fromkeys(column.feature for column in group.columns))
        if group != Group.of(group.conditioning, features, group.channels):
            raise ArmletError("This model takes some features of only some channels, which export cannot do.")
        self.name, self.channels, self.conditioning = name, group.channels, group.conditioning
        form = group.form(pipeline.timing)
        starts = {f: first + [column.feature for column in group.columns].index(f) for f in features}
        self.pairwise = [
            Output(f, starts[f], RunningSum(f.energy, form)) for f in features if isinstance(f, Correlation)
        ]
        self.outputs = [_output(f, starts[f], form) for f in features if not f.pairwise]
        self.sums = list(dict.fromkeys(output.sum for output in self.outputs + self.pairwise))
        self.pairs = len(self.channels) * (len(self.channels) - 1) // 2
        self.streams = STREAMS[: 1 + max(total.term.order for total in self.sums)]
        self.is_packed = form.bits <= PACKED_BITS
        self.keeps_signal = any(not output.sum.term.order for output in self.pairwise)
        self.steps = next((output.sum for output in self.pairwise if output.sum.term.order), None)
        """The sum of squared steps, if steps have to be kept for a correlation."""
        self.spans = list(pairwise(sorted({0, form.timing.hop, *(total.begins for total in self.sums)})))
        self.level_bits, self.slowest_pace = LEVEL_BITS, slowest_pace(form.timing)


def plan_groups(pipeline: Pipeline) -> list[GroupPlan]:
    plans, first = [], 0
    for index, group in enumerate(pipeline.groups):
        plans.append(GroupPlan(f"group{index}", group, pipeline, first))
        first += len(group.columns)
    return plans


def _output(feature: Feature, first: int, form: Format) -> Output:
    if not isinstance(feature, Sum | RootMeanSquare | LogAmplitude):
        raise TypeError(f"{feature.name} has no generated code")
    total = RunningSum(feature.term, form)
    if isinstance(feature, RootMeanSquare):
        multiplier, shift = feature.reciprocal(form)
        expression = f"square_root((uint32_t)({total.name} * UINT64_C({multiplier}) >> {shift}))"
    elif isinstance(feature, LogAmplitude):
        expression = f"log2_{total.width}({total.name} + {total.silence}) - {feature.divisor(form)}"
    else:
        expression = f"(int32_t){total.name}"
    return Output(feature, first, total, expression)
