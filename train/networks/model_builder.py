"""The pieces that architectures are built from, in Keras."""

from collections.abc import Sequence
from typing import Any

from ...core.dsp.pipeline import Column
from ...core.network.layout import Block, blocks_of
from .fused_lstm import fused_lstm
from .hyperparameters import sizes_in


class ModelBuilder:
    """Adds layers to a Keras model. That has one input, from which each branch takes its part."""

    def __init__(self, tf: Any, keras: Any, columns: Sequence[Column]) -> None:
        self.layers = keras.layers
        self.blocks = blocks_of(columns)
        self.cells = {"LSTM": fused_lstm(tf, keras), "GRU": keras.layers.GRU}
        self.input = keras.Input(self.blocks[0].shape if len(self.blocks) == 1 else (len(columns),))

    def part(self, block: Block) -> Any:
        """As [rows, columns]."""
        if self.blocks == [block]:
            return self.input
        after = sum(other.size for other in self.blocks) - block.start - block.size
        values = self.layers.Cropping1D((block.start, after))(self.layers.Reshape((-1, 1))(self.input))
        return self.layers.Reshape(block.shape)(values)

    def table(self) -> tuple[Any, list[Any]]:
        """The [rows, columns] to slide along, and the other inputs, which join at the dense layers.

        The rows are the raw samples of all groups; failing those, the features of the largest block.
        """
        series = [block for block in self.blocks if block.is_series]
        largest = max(series or self.blocks, key=lambda block: block.size)
        chosen = [block for block in series if block.shape[0] == largest.shape[0]] or [largest]
        table = self.joined([self.part(block) for block in chosen])
        others = [self.part(block) for block in self.blocks if block not in chosen]
        return self.upright(table), others

    def upright(self, table: Any) -> Any:
        """A lone row becomes a column, so that there is something to slide along."""
        return self.layers.Reshape((-1, 1))(table) if table.shape[1] == 1 else table

    def joined(self, parts: Sequence[Any]) -> Any:
        return self.layers.Concatenate()(list(parts)) if len(parts) > 1 else parts[0]

    def flat(self, *parts: Any) -> Any:
        return self.joined([self.layers.Flatten()(part) for part in parts])

    def activated(self, layer: Any, values: Any, activation: str, *sizes: Any, **options: Any) -> Any:
        """Only a ReLU is fused into the layer before it, as in the int8 file."""
        is_fused = activation in ("relu", "linear")
        values = layer(*sizes, activation=activation if is_fused else None, **options)(values)
        return values if is_fused else self.layers.Activation(activation)(values)

    def convolved(self, table: Any, filters: int, taps: int, activation: str, dilation: int = 1) -> Any:
        """With no padding, and so with no more taps than the rows allow."""
        taps = min(taps, (table.shape[1] - 1) // dilation + 1)
        options = {"dilation_rate": dilation if taps > 1 else 1}
        return self.activated(self.layers.Conv1D, table, activation, filters, taps, **options)

    def pooled(self, values: Any, size: int) -> Any:
        sizes = [min(size, length) for length in values.shape[1:-1]]
        layer = self.layers.AveragePooling2D if len(sizes) == 2 else self.layers.AveragePooling1D
        return layer(sizes)(values) if max(sizes) > 1 else values

    def dropped(self, values: Any, share: float) -> Any:
        return self.layers.Dropout(share)(values) if share else values

    def dense(self, values: Any, sizes: str, activation: str, dropout: float = 0, **options: Any) -> Any:
        """Dropout follows the first layer."""
        for number, units in enumerate(sizes_in(sizes)):
            values = self.activated(self.layers.Dense, values, activation, units, **options)
            if number == 0:
                values = self.dropped(values, dropout)
        return values
