"""Whether a signal is worth recording."""

from dataclasses import dataclass

from ...core.arrays import Ints
from ...core.dsp.scaling import InputScale
from ...core.recordings.quality import is_envelope
from ...core.recordings.recording import channel_name
from ..link.health import Health
from .scope import reports_no_signal, rms_and_faults

_ADVICE = {
    "flat": "Check the sensor's supply and its wire.",
    "clipped": "Lower the sensor's gain, or seat its electrodes.",
    "mains hum": "Seat the reference electrode, and run from a battery.",
    "huge artefacts": "Fix the band and its cables so that they cannot move.",
}
_MIN_RISE = 1.5
"""Of the RMS, from rest to a squeeze, on the channel that rises most."""


@dataclass(frozen=True)
class SignalCheck:
    """The result of the check before a recording, from a rest and a squeeze."""

    passed: bool
    """False if a channel gives no EMG at all. Lesser faults are only noted."""
    is_envelope: bool
    """Whether the sensor seems to give an envelope, and not raw EMG."""
    problems: dict[str, list[str]]
    """Each channel's faults, by its name."""
    notes: list[str]


def check_signal(frames: Ints, rate: float, scale: InputScale, health: Health | None) -> SignalCheck:
    """The first half of the frames is of rest, and the second of a squeeze."""
    problems = {channel_name(index): found for index, (_, found) in enumerate(rms_and_faults(frames, rate))}
    kinds = dict.fromkeys(kind for found in problems.values() for kind in found)
    notes = [
        f"{', '.join(name for name in problems if kind in problems[name])}: {kind}. "
        + _ADVICE.get(kind, "Check that a sensor is wired to it.")
        for kind in kinds
    ]
    notes += health.problems if health else []
    passed = not reports_no_signal(health) and all(kind in _ADVICE and kind != "flat" for kind in kinds)
    resting, squeezing = frames[: len(frames) // 2], frames[len(frames) // 2 :]
    if envelope := is_envelope([frames * scale.unit + scale.zero], rate):
        notes.append(
            "The signal looks like an envelope, not raw EMG. Training will keep its level. If the sensor has "
            "a raw output, that tells more gestures apart."
        )
    elif passed and not (squeezing.std(0) > _MIN_RISE * resting.std(0)).any():
        notes.append("No channel grew with the squeeze. Check that the electrodes lie on the muscles.")
    return SignalCheck(passed, envelope, problems, notes)
