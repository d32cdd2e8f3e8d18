"""Networks of convolutions."""

from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

from ..learners.base import Learner, TrainedClassifier, TrainingSet, hyperparameter
from ..learners.ensemble import HardVote, SoftVote, Stacking
from .hyperparameters import activation, layer_sizes, sizes_in, with_default
from .learner import NetworkLearner, PaperNetwork
from .model_builder import ModelBuilder

_ENSEMBLES = {"hard": HardVote, "soft": SoftVote, "stack": Stacking}


@dataclass(frozen=True)
class Compact(NetworkLearner):
    """Armlet's own network for raw EMG: learned filters, their mean magnitudes, and dense layers."""

    filters: str = layer_sizes("32", min_layers=1)
    taps: int = hyperparameter(3, minimum=1, maximum=256)
    """The kernel size."""
    hidden: str = layer_sizes("32")
    activation: str = activation("tanh")
    gain: float = with_default("gain", 0.2)

    def body(self, builder: ModelBuilder) -> Any:
        table, others = builder.table()
        first, *later = sizes_in(self.filters)
        # A slope of -1 takes the magnitude. With no padding, every row can be used by the next window.
        table = builder.layers.LeakyReLU(-1.0)(builder.convolved(table, first, self.taps, "linear"))
        for number, filters in enumerate(later, 1):
            table = builder.convolved(table, filters, self.taps, "relu", dilation=2**number)
        levels = builder.flat(builder.layers.GlobalAveragePooling1D()(table), *others)
        return builder.dense(levels, self.hidden, self.activation, self.dropout)


@dataclass(frozen=True)
class Cnn1d(PaperNetwork):
    """The 1-D CNN of the raw-sample-classifiers paper. At its size it slides over one sample's channels."""

    paper: ClassVar = {"filters": "128-128", "pool": 1, "hidden": "1300-1300-600", "learning_rate": 1e-3}
    filters: str = layer_sizes("16-16", min_layers=1)
    taps: int = hyperparameter(3, minimum=1, maximum=256)
    """The kernel size."""
    pool: int = hyperparameter(12, minimum=1)
    hidden: str = layer_sizes("32-32-16")
    activation: str = activation("tanh")
    optimiser: str = with_default("optimiser", "nadam")

    @property
    def features(self) -> str:
        return "raw-sample-classifiers" if self.size == "paper" else "raw"

    def body(self, builder: ModelBuilder) -> Any:
        table, others = builder.table()
        *earlier, last = sizes_in(self.filters)
        for filters in earlier:
            table = builder.convolved(table, filters, self.taps, "linear")
        table = builder.pooled(builder.convolved(table, last, self.taps, "relu"), self.pool)
        return builder.dense(builder.flat(table, *others), self.hidden, self.activation, self.dropout)


@dataclass(frozen=True)
class Cnn(PaperNetwork):
    """The 2-D CNN of the daily-activities paper: convolutions with average pooling between them."""

    paper: ClassVar = {"filters": "16-32-64-128", "hidden": "1024-1024", "learning_rate": 1e-3}
    filters: str = layer_sizes("4-8-8-16", min_layers=1)
    taps: int = hyperparameter(3, minimum=1, maximum=16)
    """The kernel's height and width."""
    hidden: str = layer_sizes("32-16")
    activation: str = activation("relu")
    learning_rate: float = with_default("learning_rate", 5e-3)

    def body(self, builder: ModelBuilder) -> Any:
        table, others = builder.table()
        image = builder.layers.Reshape((*table.shape[1:], 1))(table)
        for number, filters in enumerate(sizes_in(self.filters)):
            image = builder.pooled(image, 2 if number else 1)
            image = builder.activated(
                builder.layers.Conv2D, image, "relu", filters, self.taps, padding="same"
            )
        return builder.dense(builder.flat(image, *others), self.hidden, self.activation, self.dropout)


@dataclass(frozen=True)
class FourCnns(Cnn):
    """The daily-activities paper's ensemble: its CNN, and three with smaller kernels."""

    combine: str = hyperparameter("hard", choices=tuple(_ENSEMBLES))

    @property
    def members(self) -> tuple[Learner, ...]:
        first = Cnn(**{spec.name: getattr(self, spec.name) for spec in fields(Cnn)})
        third = replace(first, taps=max(1, self.taps - 1))
        fourth = replace(third, filters="-".join(str(2 * size) for size in sizes_in(self.filters)))
        return first, replace(fourth, optimiser="adamax"), third, fourth

    def learn(self, training_set: TrainingSet) -> TrainedClassifier:
        return _ENSEMBLES[self.combine](self.members).learn(training_set)
