"""Choosing a pipeline's scale and widths for a data set."""

from collections.abc import Sequence

from .arrays import Ints
from .conditioning import MIN_BITS, PACKED_BITS, Conditioning
from .features import parse_features
from .pipeline import Group, Pipeline
from .quality import is_envelope
from .recording import Dataset
from .scaling import InputScale, robust_peak, survey
from .settings import Settings
from .timing import Timing

_HEADROOM = 2
_SURVEYED_SAMPLES = 400_000


def design_pipeline(dataset: Dataset, settings: Settings, notes: list[str]) -> Pipeline:
    """Only the signal's range is looked at, never its labels."""
    features = parse_features(settings.features)
    timing = Timing.from_milliseconds(dataset.known_rate(), settings.window, settings.hop)
    dataset.require_window(timing.window)
    signals = [recording.samples for recording in dataset.recordings]
    remove_offset = settings.offset != "keep"
    if settings.offset == "auto" and is_envelope(signals, timing.rate):
        remove_offset = False
        notes.append(
            "The signal looks like an envelope, not raw EMG, so its level is kept. "
            "If it is raw EMG, give --offset remove."
        )
    scale = InputScale.fit(signals, keep_zero=not remove_offset)
    conditioning = _narrowest([scale.frames(s) for s in _excerpts(signals, timing)], timing, remove_offset)
    return Pipeline(timing, scale, (Group.of(conditioning, features, range(dataset.channels)),))


def _excerpts(signals: Sequence[Ints], timing: Timing) -> list[Ints]:
    """Runs of some seconds from all over the signals."""
    length = max(timing.window, round(5 * timing.rate))
    stride = length * -(-sum(map(len, signals)) // _SURVEYED_SAMPLES)
    runs = [signal[at : at + length] for signal in signals for at in range(0, len(signal), stride)]
    return [run for run in runs if len(run) >= timing.window]


def _narrowest(frames: list[Ints], timing: Timing, remove_offset: bool) -> Conditioning:
    """The fewest bits that hold the signal with headroom, since they make the sums small."""
    unscaled = Conditioning(remove_offset)
    peak = robust_peak(survey([unscaled.integer(run, timing) for run in frames]))
    bits = max(MIN_BITS, int(peak * _HEADROOM).bit_length() + 1)
    return Conditioning(remove_offset, max(0, bits - PACKED_BITS), min(bits, PACKED_BITS))
