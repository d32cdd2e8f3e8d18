"""Feature scaling: from 32-bit features to a classifier's int8 inputs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..dsp.fixed_point import saturate


@dataclass(frozen=True)
class Normaliser:
    """input = saturate((((feature << lift) * gain >> 16) + bias) >> shift, bits), for each column.

    `lift` is a left shift that brings the feature's bound up to 31 bits, so that one 32-by-16-bit multiply
    loses nothing. The fields are stored in the model folder.
    """

    bits: int
    one: float
    """The input that stands for 1.0."""
    lift: Ints
    gain: Ints
    bias: Ints
    shift: Ints

    @classmethod
    def of(cls, centre: Floats, spread: Floats, bounds: list[int], one: float, bits: int) -> Self:
        """The fixed-point form of (feature - centre) / spread * one."""
        lift = np.array([31 - bound.bit_length() for bound in bounds])
        factor = one / spread * 2.0 ** (16 - lift)
        shift = np.clip(15 - np.frexp(factor)[1], 0, 29).astype(np.int64)
        gain = np.minimum(np.floor(factor * 2.0**shift), 32767).astype(np.int64)
        bias = np.rint(2.0**shift / 2 - centre * gain * 2.0 ** (lift - 16)).astype(np.int64)
        return cls(bits, one, lift, gain, np.clip(bias, -(1 << 30), 1 << 30), shift)

    @property
    def slopes(self) -> Floats:
        """How far one unit of each feature moves its input."""
        return self.gain * 2.0 ** (self.lift - 16 - self.shift)

    def features_at(self, inputs: Floats) -> Floats:
        """The inverse: the features that give these inputs."""
        return (inputs + 0.5 - self.bias / 2.0**self.shift) / np.where(self.gain, self.slopes, np.inf)

    def keeping(self, positions: list[int]) -> Self:
        """For only the columns at these positions."""
        arrays = (array[positions] for array in (self.lift, self.gain, self.bias, self.shift))
        return type(self)(self.bits, self.one, *arrays)

    def shifted(self, inputs: Floats) -> Self:
        """One whose results are lower by these amounts."""
        bias = self.bias - np.rint(inputs * 2.0**self.shift).astype(np.int64)
        return replace(self, bias=np.clip(bias, -(1 << 30), 1 << 30))

    def integer(self, features: Ints) -> Ints:
        scaled = (features.astype(np.int64) << self.lift) * self.gain >> 16
        return saturate((scaled + self.bias) >> self.shift, self.bits).astype(np.int16)

    def real(self, features: Floats) -> Floats:
        """The same with no rounding, in units where `one` is 1.0. It saturates, as training did."""
        scaled = features * 2.0 ** (self.lift - 16) * self.gain
        return saturate((scaled + self.bias) / 2.0**self.shift - 0.5, self.bits) / self.one
