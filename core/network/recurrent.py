"""The LSTM and the GRU. Their state starts from zero for each example."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..dsp.fixed_point import saturate
from .arithmetic import Factor, logistic_q15, rescale, tanh_q15
from .graph import Layer
from .windowed import Clamp

GATED = Factor.of(2.0**-15)
"""Takes a product with a Q15 gate back to the units of the other factor."""


class Projection(NamedTuple):
    """One gate's share of the input or of the state, in 16 bits."""

    weights: Ints
    biases: Ints
    factor: Factor

    def apply(self, values: Ints) -> Ints:
        sums = (values.astype(np.float64) @ self.weights.T).astype(np.int64) + self.biases
        return saturate(rescale(sums, *self.factor), 16)


@dataclass(frozen=True, eq=False)
class Recurrent(Layer):
    steps: int
    zero_point: int
    """The source's."""
    from_input: tuple[Projection, ...]
    from_state: tuple[Projection, ...]
    output_factor: Factor
    output_zero_point: int
    keeps_sequence: bool
    """Otherwise the target is the last step's output."""

    @property
    def units(self) -> int:
        return len(self.from_input[0].weights)

    @property
    def channels(self) -> int:
        return self.from_input[0].weights.shape[1]

    @property
    def multiply_adds(self) -> int:
        return self.steps * sum(part.weights.size for part in self.from_input + self.from_state)

    def run(self, *values: Ints) -> Ints:
        series = values[0].reshape(-1, self.steps, self.channels) - self.zero_point
        shares = np.array([part.apply(series) for part in self.from_input])
        outputs = self._outputs(np.moveaxis(shares, 2, 0))
        return np.stack(outputs, 1) if self.keeps_sequence else outputs[-1]

    def _output(self, values: Ints) -> Ints:
        return Clamp(self.output_zero_point).apply(rescale(values, *self.output_factor))

    @abstractmethod
    def _outputs(self, shares: Ints) -> list[Ints]:
        """Each step's output, from the input's share by step, gate, example and unit."""


@dataclass(frozen=True, eq=False)
class Lstm(Recurrent):
    """The gates are input, forget, cell and output, in Q12."""

    update_factor: Factor
    cell_power: int
    """The cell's unit is 2**cell_power."""
    cell_range: tuple[int, int]

    def _outputs(self, shares: Ints) -> list[Ints]:
        cell = hidden = np.zeros(shares.shape[2:], np.int64)
        outputs, shift = [], 12 + self.cell_power
        for share in shares:
            admit, keep, new, show = 3 * saturate(
                share + [part.apply(hidden) for part in self.from_state], 16
            )
            kept = rescale(logistic_q15(keep) * cell, *GATED)
            added = saturate(rescale(logistic_q15(admit) * tanh_q15(new), *self.update_factor), 16)
            cell = np.clip(kept + added, *self.cell_range)
            thirds = 3 * cell << shift if shift >= 0 else 3 * cell + (1 << -shift - 1) >> -shift
            outputs.append(self._output(tanh_q15(thirds) * logistic_q15(show)))
            hidden = outputs[-1] - self.output_zero_point
        return outputs


class Gru(Recurrent):
    """The gates are update, reset and candidate, in Q11. The state is in Q14."""

    def _outputs(self, shares: Ints) -> list[Ints]:
        state, outputs = np.zeros(shares.shape[2:], np.int64), []
        for share in shares:
            recalled = np.array([part.apply(state) for part in self.from_state])
            update, reset = logistic_q15(6 * saturate(share[:2] + recalled[:2], 16))
            candidate = tanh_q15(6 * saturate(share[2] + rescale(reset * recalled[2], *GATED), 16)) + 1 >> 1
            state = candidate + rescale(update * saturate(state - candidate, 16), *GATED)
            outputs.append(self._output(state))
        return outputs
