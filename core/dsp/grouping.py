"""Which channels are of which kind, such as EMG or accelerometer, and the filters of each kind."""

import re
from dataclasses import dataclass, fields

from ..errors import UsageError
from ..options import parse_value
from ..settings import Settings
from .conditioning import Conditioning
from .filters import Section, butterworth, mains_notches

_GROUP_KEYS = (
    *("features", "offset", "highpass", "lowpass", "bandpass"),
    *("filter_order", "notch", "harmonics", "rectify", "envelope"),
)
_GROUP_DEFAULTS = {"features": "mean,std", "offset": "keep"}
"""These suit an accelerometer, whose level is its tilt."""
_ON_EVERY_SENSOR = "stroke-monitoring"
"""That paper takes its six features of the accelerometer too."""
_ENVELOPE_ORDER = 2


@dataclass(frozen=True)
class ChannelKind:
    """Channels of one kind, counted from 0, and their signal settings."""

    channels: tuple[int, ...]
    settings: Settings

    def conditioning(self, rate: float, remove_offset: bool) -> Conditioning:
        """The filters that the settings ask for, at full width and with nothing scaled."""
        settings = self.settings
        low, high = _cutoffs(settings)
        filters: list[Section] = []
        for kind, cutoff in (("highpass", low), ("lowpass", high)):
            if cutoff is not None:
                flag = "--bandpass" if settings.bandpass else f"--{kind}"
                filters += butterworth(kind, cutoff, settings.filter_order, rate, flag)
        if settings.notch:
            filters += mains_notches(settings.notch, settings.harmonics, rate)
        smoothing = ()
        if settings.envelope:
            smoothing = butterworth("lowpass", settings.envelope, _ENVELOPE_ORDER, rate, "--envelope")
        return Conditioning(
            remove_offset and low is None,  # A high-pass does that already.
            filters=tuple(filters),
            rectify=settings.rectify or bool(smoothing),
            smoothing=smoothing,
        )


def channel_kinds(settings: Settings, count: int, accelerometer: int = 0) -> list[ChannelKind]:
    """The EMG first: the channels of --channels, or all that no --group names.

    The last `accelerometer` channels are a group by themselves, unless one of them is named.
    """
    others = [_parse_group(text, count) for text in settings.group]
    named = [channel for kind in others for channel in kind.channels]
    emg = _parse_channels(settings.channels, count) if settings.channels else range(count)
    if len(set(named)) < len(named) or (settings.channels and set(emg) & set(named)):
        raise UsageError("A channel is named twice in --channels and --group. Give each one kind.")
    axes = range(count - accelerometer, count)
    if axes and not set(axes) & {*named, *(emg if settings.channels else ())}:
        text = f"{axes[0] + 1}-{count}"
        if settings.features == _ON_EVERY_SENSOR:
            text += f" features={_ON_EVERY_SENSOR}"
        others.append(_parse_group(text, count))
    if not settings.channels:
        named += axes
    emg = tuple(channel for channel in emg if channel not in named)
    return [ChannelKind(emg, settings), *others] if emg else others


def _cutoffs(settings: Settings) -> tuple[float | None, float | None]:
    """Those of the high-pass and of the low-pass, in Hz."""
    low, high = settings.highpass, settings.lowpass
    if settings.bandpass:
        if low or high:
            raise UsageError("--bandpass gives both cut-offs. Leave out --highpass and --lowpass.")
        low, high = _band(settings.bandpass)
    if low is not None and high is not None and low >= high:
        raise UsageError(f"The band from {low:g} to {high:g} Hz passes nothing. Swap the cut-offs.")
    return low, high


def _band(text: str) -> tuple[float, float]:
    edges = re.fullmatch(r"\s*(\d+\.?\d*)\s*[-,:]\s*(\d+\.?\d*)\s*", text)
    if not edges:
        raise UsageError(f"--bandpass takes two cut-offs in Hz, such as 20-450, not {text!r}.")
    return float(edges[1]), float(edges[2])


def _parse_group(text: str, count: int) -> ChannelKind:
    channels, *pairs = text.split() or [""]
    values = {key.replace("-", "_"): value or "true" for key, _, value in (p.partition("=") for p in pairs)}
    if unknown_keys := [key for key in values if key not in _GROUP_KEYS]:
        raise UsageError(
            f'--group has no setting {unknown_keys[0]!r}. It looks like "9-11 features=mean,std lowpass=10", '
            f"and takes: {', '.join(_GROUP_KEYS)}."
        )
    specs = {spec.name: spec for spec in fields(Settings)}
    parsed = {key: parse_value(specs[key], value) for key, value in (_GROUP_DEFAULTS | values).items()}
    return ChannelKind(_parse_channels(channels, count), Settings(**parsed))


def _parse_channels(text: str, count: int) -> tuple[int, ...]:
    channels: list[int] = []
    for part in text.split(","):
        ends = re.fullmatch(r"\s*(?:ch)?(\d{1,4})(?:-(?:ch)?(\d{1,4}))?\s*", part)
        if not ends or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]) <= count:
            raise UsageError(
                f"{text!r} does not name channels of these recordings, which have 1 to {count}. "
                "Write them like 1-4,7. An accelerometer is read only with --accelerometer."
            )
        channels += range(int(ends[1]) - 1, int(ends[2] or ends[1]))
    return tuple(dict.fromkeys(channels))
