"""Simulated EMG, for trying Armlet with no armband. It says nothing about accuracy on people."""

import numpy as np

from ..arrays import Floats
from .recording import Recording

GESTURES = ("rest", "fist", "open", "flex", "extend")
_MUSCLES = 6
_MAINS_HZ = 50.0


def simulate(
    channels: int = 8, rate: float = 200.0, repetitions: int = 8, seconds: float = 2.0, seed: int = 0
) -> Recording:
    """Each gesture held in turn, as a 12-bit ADC that idles at mid-supply would see it."""
    from scipy import signal

    random = np.random.default_rng(seed)
    codes = np.tile(np.arange(len(GESTURES)), repetitions)
    activations = _activations()[codes] * random.lognormal(0, 0.2, (len(codes), _MUSCLES))
    held = round(seconds * rate)
    effort = np.repeat(activations, held, axis=0)
    time = np.arange(len(effort))[:, None] / rate

    band = signal.butter(2, [min(20, 0.1 * rate), min(450, 0.45 * rate)], "bandpass", fs=rate, output="sos")
    firing = np.asarray(signal.sosfilt(band, random.normal(size=effort.shape), axis=0))
    muscles = 120 * firing * effort @ _pickup(channels)
    hum = random.uniform(2, 6, channels) * np.sin(
        2 * np.pi * _MAINS_HZ * time + random.uniform(0, 6, channels)
    )
    drift = 30 * np.sin(
        2 * np.pi * random.uniform(0.01, 0.05, channels) * time + random.uniform(0, 6, channels)
    )
    idle = 2048 + random.uniform(-60, 60, channels) + random.normal(0, 4, muscles.shape)
    samples = np.clip(np.rint(idle + drift + hum + muscles), 0, 4095)
    return Recording("simulated EMG", samples, np.repeat(codes, held), GESTURES, rate=rate)


def _activations() -> Floats:
    """Each muscle's activation in each gesture."""
    return np.array(
        [
            [0.03, 0.03, 0.03, 0.03, 0.03, 0.03],
            [0.90, 0.80, 0.50, 0.40, 0.30, 0.60],
            [0.20, 0.25, 0.60, 0.70, 0.80, 0.30],
            [1.00, 0.40, 0.10, 0.10, 0.15, 0.70],
            [0.10, 0.15, 0.30, 1.00, 0.60, 0.15],
        ]
    )


def _pickup(channels: int) -> Floats:
    """The gain from each muscle to each electrode around the forearm."""
    angle = 2 * np.pi * (np.arange(_MUSCLES)[:, None] / _MUSCLES - np.arange(channels) / channels)
    return np.exp(2 * (np.cos(angle) - 1))
