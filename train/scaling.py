"""Fitting the normaliser."""

import numpy as np

from ..core.arrays import Ints
from ..core.dsp.features.raw import RawSample
from ..core.dsp.pipeline import Pipeline
from ..core.model.normaliser import Normaliser

INPUT_BITS = 8


def fit_normaliser(features: Ints, pipeline: Pipeline, scaling: str = "standard") -> Normaliser:
    """`standard` gives zero mean and equal variance; `minmax` spreads each range over all 8 bits."""
    bounds = [feature.bound(form) for feature, form in pipeline.formats()]
    centre, spread = np.zeros((2, features.shape[1]))
    for alike in _scaled_alike(pipeline):
        values = features[:, alike]
        if scaling == "minmax":
            spread[alike] = float(values.max()) - float(values.min())
            centre[alike] = values.min() + spread[alike] * 128 / 255
        else:
            centre[alike], spread[alike] = values.mean(), values.std()
    spread = np.where(spread > 0, spread, np.inf)
    if scaling == "minmax":
        return Normaliser.of(centre, spread, bounds, 2**INPUT_BITS - 1, INPUT_BITS)
    # One standard deviation is as large as leaves room for the tails.
    tail = np.quantile(np.abs(features[:: 1 + features.size // 4_000_000] - centre) / spread, 0.999)
    one = (2 ** (INPUT_BITS - 1) - 1) / float(np.clip(1.25 * tail, 4, 16))
    return Normaliser.of(centre, spread, bounds, round(one, 2), INPUT_BITS)


def _scaled_alike(pipeline: Pipeline) -> list[list[int]]:
    """Each column alone, but a channel's raw samples together, so that its waveform keeps its shape."""
    sets: dict[object, list[int]] = {}
    for position, column in enumerate(pipeline.columns):
        key = column.channels if isinstance(column.feature, RawSample) else position
        sets.setdefault(key, []).append(position)
    return list(sets.values())
