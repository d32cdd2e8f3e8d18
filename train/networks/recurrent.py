"""Networks with LSTM or GRU layers."""

from dataclasses import dataclass
from typing import Any, ClassVar

from ...core.network.layout import Block
from ..learners.base import hyperparameter
from .hyperparameters import MAX_UNITS, activation, layer_sizes, sizes_in, with_default
from .learner import PaperNetwork
from .model_builder import ModelBuilder

_COUNTS = ("zc", "ssc")
_SERIES_DROPOUT = 5 / 3
"""The paper drops 50% after the raw signals, and 30% elsewhere."""


@dataclass(frozen=True)
class Lstm(PaperNetwork):
    """The LSTM of the game-gestures paper, on raw windows."""

    paper: ClassVar = {
        "units": "50",
        "summary": "last",
        "hidden": "50-200-200",
        "dropout": 0.21,
        "learning_rate": 3e-3,
    }
    cell: ClassVar = "LSTM"
    units: str = layer_sizes("24", min_layers=1)
    summary: str = hyperparameter("mean", choices=("mean", "last", "all"))
    """What the last recurrent layer hands on: the mean of its outputs over time, the last, or all."""
    hidden: str = layer_sizes("24")
    activation: str = activation("elu")
    gain: float = with_default("gain", 0.2)

    def body(self, builder: ModelBuilder) -> Any:
        table, others = builder.table()
        summary = builder.dropped(self.summarised(builder, self.prepared(builder, table)), self.dropout)
        return builder.dense(builder.flat(summary, *others), self.hidden, self.activation)

    def prepared(self, builder: ModelBuilder, table: Any) -> Any:
        return table

    def summarised(self, builder: ModelBuilder, table: Any, backwards: bool = False) -> Any:
        sizes = sizes_in(self.units)
        layer = builder.cells[self.cell]
        for number, units in enumerate(sizes, 1):
            gives_all = number < len(sizes) or self.summary != "last"
            table = layer(units, return_sequences=gives_all, go_backwards=backwards and number == 1)(table)
        return builder.layers.GlobalAveragePooling1D()(table) if self.summary == "mean" else table


@dataclass(frozen=True)
class Gru(Lstm):
    """The stacked GRU of the daily-activities paper."""

    paper: ClassVar = {"units": "100-100-100-100", "summary": "last", "hidden": "100", "learning_rate": 1e-3}
    cell: ClassVar = "GRU"
    units: str = layer_sizes("16-16", min_layers=1)
    activation: str = activation("relu")


@dataclass(frozen=True)
class CnnLstm(Lstm):
    """The CNN-LSTM that the stroke-monitoring paper proposes: convolutions and pooling, then an LSTM."""

    paper: ClassVar = {
        "filters": "64-64", "units": "100", "summary": "last", "hidden": "100-12", "dropout": 0.3,
        "learning_rate": 1e-3,
    }  # fmt: skip
    filters: str = layer_sizes("24", min_layers=1)
    taps: int = hyperparameter(3, minimum=1, maximum=256)
    pool: int = hyperparameter(5, minimum=1)
    units: str = layer_sizes("16", min_layers=1)
    activation: str = activation("relu")

    def prepared(self, builder: ModelBuilder, table: Any) -> Any:
        for filters in sizes_in(self.filters):
            table = builder.convolved(table, filters, self.taps, "relu")
        return builder.pooled(table, self.pool)


@dataclass(frozen=True)
class BranchedLstm(Lstm):
    """The stroke-monitoring paper's bidirectional LSTM: four branches, and two more for a --group."""

    paper: ClassVar = {
        "units": "100", "summary": "last", "branch": 100, "hidden": "100-12", "dropout": 0.3, "batch": 256,
        "learning_rate": 1e-3,
    }  # fmt: skip
    units: str = layer_sizes("8", min_layers=1)
    branch: int = hyperparameter(12, minimum=1, maximum=MAX_UNITS)
    """The units of the dense layer that ends each branch."""
    hidden: str = layer_sizes("24-12")
    activation: str = activation("relu")
    steps: int = with_default("steps", 1000)
    default_features: ClassVar = "raw,zc,ssc,mav,rms,wl,std"

    @property
    def group_features(self) -> str:
        return "raw,mean,std,rms"

    def body(self, builder: ModelBuilder) -> Any:
        blocks = [part for block in builder.blocks for part in block.split(_COUNTS)]
        branches = [self._branch(builder, block) for block in blocks]
        return builder.dense(builder.joined(branches), self.hidden, self.activation, self.dropout)

    def _branch(self, builder: ModelBuilder, block: Block) -> Any:
        values = builder.part(block)
        if block.is_series or block.features[0].name in _COUNTS:
            table = builder.upright(values)
            values = builder.flat(
                *(self.summarised(builder, table, backwards) for backwards in (False, True))
            )
            values = builder.dropped(
                values, min(0.9, self.dropout * (_SERIES_DROPOUT if block.is_series else 1))
            )
        return builder.dense(builder.flat(values), str(self.branch), self.activation)
