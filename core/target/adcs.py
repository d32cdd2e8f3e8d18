"""The converters, and how a board's counts become a model's input."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..dsp.pipeline import Pipeline
from ..errors import ArmletError, unknown
from ..recordings.recording import channel_name
from .boards import Board

AXES = 3


@dataclass(frozen=True)
class AdcKind:
    driver: str
    """Its file in firmware/sensors."""
    lowest: int
    highest: int
    gains: tuple[int, ...] = ()
    """In the order of their codes."""
    rates: dict[int, int] = field(default_factory=dict)
    """For a converter with its own clock, each rate with the value of CONFIG1."""


_24_BITS = -(1 << 23), (1 << 23) - 1
CONVERTERS = {
    "adc": AdcKind("adc.c", 0, 4095),
    "mcp3208": AdcKind("mcp3208.c", 0, 4095),
    "ads1298": AdcKind(
        "ads129x.c", *_24_BITS, (6, 1, 2, 3, 4, 8, 12), {250: 0x06, 500: 0x86, 1000: 0x85, 2000: 0x84}
    ),
    "ads1299": AdcKind(
        "ads129x.c", *_24_BITS, (1, 2, 4, 6, 8, 12, 24), {250: 0x96, 500: 0x95, 1000: 0x94, 2000: 0x93}
    ),
}


def adc_kind(board: Board) -> AdcKind:
    if board.converter.kind not in CONVERTERS:
        raise unknown(f"converter of {board.name}:", board.converter.kind, CONVERTERS)
    return CONVERTERS[board.converter.kind]


def emg_channels(board: Board, pipeline: Pipeline) -> int:
    return pipeline.channels - AXES * bool(board.accelerometer)


@dataclass(frozen=True)
class Mapping:
    """input = (count - zero) * gain, channel by channel."""

    zero: Floats
    gain: Floats
    lowest: Ints
    highest: Ints
    ignores_offset: Ints
    """Whether the model decides the same whatever constant is added to the channel."""

    @classmethod
    def of(cls, board: Board, pipeline: Pipeline) -> Self:
        kind, emg, axes = (
            adc_kind(board),
            emg_channels(board, pipeline),
            AXES * bool(board.accelerometer),
        )
        zero, unit = (_for_each(getattr(board.converter, key), emg, key) for key in ("zero", "unit"))
        zero, unit = (
            np.r_[zero, [0] * axes],
            np.r_[unit, [board.accelerometer.unit] * axes if board.accelerometer else []],
        )
        lowest, highest = np.array([(kind.lowest, kind.highest)] * emg + [(-32768, 32767)] * axes).T
        gain, ignores = unit / pipeline.scale.unit, np.ones(pipeline.channels, bool)
        for group in pipeline.groups:
            how = group.conditioning
            ignores[list(group.channels)] = how.remove_offset or not all(
                s.passes_constant for s in how.filters
            )
            for channel in group.channels:
                _require_resolved(
                    abs(gain[channel]), highest[channel] - lowest[channel], how.bits + how.shift, channel
                )
        gain = np.where(
            (abs(gain) < 1 << 16) & (gain != 0), gain, 1
        )  # Of channels that the model does not use.
        zero = zero + np.divide(pipeline.scale.zero, pipeline.scale.unit) / gain
        if np.abs(zero).max() > 1 << 30:
            raise ArmletError(
                "The model's zero is far beyond the converter's range. Check --zero and --unit."
            )
        return cls(zero, gain, lowest, highest, ignores)

    def counts(self, frames: Ints) -> Ints:
        """What the converter would give. A signal outside its range is centred, if it may be."""
        counts = np.rint(frames / self.gain + self.zero)
        is_outside = (counts.min(0) < self.lowest) | (counts.max(0) > self.highest)
        centring = np.rint((self.lowest + self.highest) / 2 - np.median(counts, axis=0))
        return np.clip(
            counts + centring * is_outside * self.ignores_offset, self.lowest, self.highest
        ).astype(np.int64)


def _for_each(values: tuple[float, ...], channels: int, key: str) -> Floats:
    if len(values) != 1 and len(values) < channels:
        raise ArmletError(
            f"The converter's {key} has {len(values)} values. Give one, or one for each of {channels} "
            "channels."
        )
    return np.resize(np.array(values, float), channels)


def _require_resolved(gain: float, span: int, bits: int, channel: int) -> None:
    """Volts taken for counts, or the reverse, would leave the model nothing but its limits, or zeros."""
    if not (gain * span >= 16 and gain <= 2.0 ** (bits - 4)):
        raise ArmletError(
            f"On {channel_name(channel)}, one count of the converter would be {gain:.3g} steps of the "
            "model's "
            "input, so the units differ. Give --unit: what one count is in the training recordings' units."
        )
