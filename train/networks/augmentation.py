"""Data augmentation: batches of examples, varied as another repetition or donning would vary them."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.dsp.features.raw import RawSample
from ...core.network.layout import blocks_of
from ..learners.base import TrainingSet
from .hyperparameters import Hyperparameters


class Augmenter:
    """Values are in the network's units, where the normaliser's `one` is 1.0."""

    def __init__(
        self, training_set: TrainingSet, options: Hyperparameters, random: np.random.Generator
    ) -> None:
        self._training_set = training_set
        self._options = options
        self._random = random
        pipeline = training_set.examples.pipeline
        normaliser = training_set.normaliser
        emg = pipeline.groups[0]
        self._max_rotation = min(options.rotation, len(emg.channels) / 2)
        reach = math.ceil(self._max_rotation)
        self._rotated = np.stack([_rotated(training_set, steps) for steps in range(-reach, reach + 1)])
        self._spread = (training_set.inputs / training_set.one).std(0).astype(np.float32)

        # A gain g takes a feature f to f * g**power + rise * ln(g).
        self._channels = np.array([column.channels[0] for column in pipeline.columns])
        is_emg = np.isin(self._channels, emg.channels)
        rises, tops = (np.array([f.growth(at, form) for f, form in pipeline.formats()]) for at in (0, 1))
        samples = np.array([isinstance(column.feature, RawSample) for column in pipeline.columns])
        self._powers = np.float32(np.where(is_emg, np.where(samples, 1, tops - rises), 0))
        self._rises = np.float32(np.where(is_emg, rises, 0) * normaliser.slopes / training_set.one)
        self._zeros = np.float32((normaliser.bias / 2.0**normaliser.shift - 0.5) / training_set.one)

        first, *others = blocks_of(pipeline.columns)
        conditioning = emg.conditioning
        is_centred = conditioning.remove_offset or not all(
            section.passes_constant for section in conditioning.filters
        )
        is_raw_emg = (
            first.is_series and not others and is_centred and not conditioning.rectify and is_emg.all()
        )
        self._series = first if options.splice and is_raw_emg else None
        self._by_class = np.argsort(training_set.classes, kind="stable")
        self._counts = np.bincount(training_set.classes)

    def draw(self, count: int) -> Ints:
        """The indices of a batch of examples. Each class comes as often as its weight says."""
        weights = self._training_set.weights
        return self._random.choice(len(weights), count, p=weights / weights.sum())

    def varied(self, drawn: Ints) -> Floats:
        options, random = self._options, self._random
        rotations = np.zeros(len(drawn))
        if self._max_rotation:
            rotations = random.uniform(-self._max_rotation, self._max_rotation, len(drawn))
        values = self._at_rotations(drawn, rotations)
        if self._series:
            values = self._spliced(
                values, self._at_rotations(self._same_class(drawn), rotations), self._series.shape[0]
            )
        if options.gain:
            # One part is the effort, and is common to all channels. The other is each electrode's contact.
            logarithms = random.standard_normal((len(drawn), self._channels.max() + 2), np.float32)
            logarithms = (logarithms[:, self._channels] + logarithms[:, -1:]) * (options.gain / math.sqrt(2))
            values = (values - self._zeros) * np.exp(self._powers * logarithms) + self._zeros
            values += self._rises * logarithms
        if options.noise:
            values += options.noise * self._spread * random.standard_normal(values.shape, np.float32)
        return values

    def _at_rotations(self, drawn: Ints, rotations: Floats) -> Floats:
        """A rotation by part of a channel is a blend of the two whole rotations beside it."""
        places = rotations + len(self._rotated) // 2
        below, above = (self._rotated[whole(places).astype(int), drawn] for whole in (np.floor, np.ceil))
        blend = below + (places[:, None] % 1).astype(np.float32) * (above - below)
        return blend / np.float32(self._training_set.one)

    def _same_class(self, drawn: Ints) -> Ints:
        """For each example, a random one of the same class."""
        classes = self._training_set.classes[drawn]
        firsts = np.cumsum(self._counts) - self._counts
        return self._by_class[firsts[classes] + self._random.integers(self._counts[classes])]

    def _spliced(self, first: Floats, second: Floats, rows: int) -> Floats:
        """The end of one window and the start of another, of either sign, are raw EMG of the class too."""
        signs = self._random.choice(np.array([-1, 1], np.float32), (2, len(first), 1))
        both = np.concatenate((np.stack([first, second]) - self._zeros) * signs + self._zeros, 1)
        taken = self._random.integers(rows, size=(len(first), 1)) + np.arange(rows)
        series = both.reshape(len(both), 2 * rows, -1)
        return series[np.arange(len(both))[:, None], taken].reshape(first.shape)


def _rotated(training_set: TrainingSet, steps: int) -> Ints:
    """The inputs that the examples give with the band rotated by whole channels."""
    if not steps:
        return training_set.inputs
    examples = training_set.examples
    gains = {wearer: tuple(np.roll(own, -steps).tolist()) for wearer, own in examples.gains.items()}
    rotated = replace(examples, pipeline=examples.pipeline.rotated(steps), gains=gains)
    return training_set.normaliser.integer(rotated.features())
