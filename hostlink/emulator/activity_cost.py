"""What the decision on a whole activity costs."""

import numpy as np

from ...core.dsp.timing import Timing
from .meter import Meter

_HOPS = 40


def activity_costs(meter: Meter, timing: Timing, channels: int) -> dict[str, float]:
    """By stage, with its last hop, on noise that is loud enough for any gate."""
    frame, decision, state = (meter.free_memory + 256 * place for place in range(3))
    noise = np.random.default_rng(0).integers(-32768, 32768, (timing.window + _HOPS * timing.hop, channels))
    meter.call("armlet_init", state)
    for index, values in enumerate(noise):
        if index == len(noise) - timing.hop:
            meter.costs.clear()
        meter.write(frame, values.astype("<i2").tobytes())
        meter.call("armlet_push", state, frame, decision)
    meter.call("armlet_end_gesture", state, decision)
    return dict(meter.costs)
