"""A picture of recordings: each channel against time with the labels behind it, and the spectra."""

import warnings
from collections.abc import Generator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import UsageError
from ..output import PathLike, staged_file
from ..text import for_terminal
from .levels import survey
from .quality import spectra
from .recording import Dataset, channel_name

_KINDS = (".png", ".svg", ".pdf")
_BINS = 2000
_MAX_LEGEND_ENTRIES = 20


def check_plot_name(path: PathLike, flag: str = "--plot") -> None:
    if Path(path).suffix.lower() not in _KINDS:
        raise UsageError(f"{flag} takes a file that ends in {', '.join(_KINDS)}, not {path}.")


@contextmanager
def plain_figure() -> Generator[Any]:
    import matplotlib
    from matplotlib.figure import Figure

    # A label with $ in it is not mathematics, and one in a script that the font lacks is no error.
    with matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield Figure(layout="constrained")


def plot(dataset: Dataset, path: PathLike) -> None:
    """The recordings are laid end to end."""
    with plain_figure() as figure:
        figure.set_size_inches(14, 2 + 0.9 * dataset.channels)
        axes = figure.subplots(dataset.channels, 2, sharex="col", squeeze=False, width_ratios=(4, 1))
        _draw_signals(figure, axes[:, 0], dataset)
        frequencies, power = spectra(dataset)
        for channel, panel in enumerate(axes[:, 1]):
            panel.plot(
                frequencies[1:], 10 * np.log10(power[1:, channel] + 1e-12 * (power.max() or 1)), lw=0.8
            )
        axes[0, 1].set_title("power, dB")
        axes[-1, 1].set_xlabel("Hz" if dataset.rate else "cycles per sample")
        with staged_file(path) as staging:
            figure.savefig(staging, format=Path(path).suffix[1:].lower(), dpi=100)


def _draw_signals(figure: Any, panels: Any, dataset: Dataset) -> None:
    """Each bin shows its lowest and highest sample, so that no spike is missed."""
    from matplotlib import colormaps, patches

    signals = [recording.samples for recording in dataset.recordings]
    labels = dataset.labels
    offsets = np.cumsum([0, *map(len, signals)])
    step = -(-sum(map(len, signals)) // _BINS)
    starts = [np.arange(0, len(signal), step) for signal in signals]
    lows = np.vstack([*map(np.minimum.reduceat, signals, starts)])
    highs = np.vstack([*map(np.maximum.reduceat, signals, starts)])
    bin_starts = [offset + each for offset, each in zip(offsets, starts, strict=False)]
    edges = np.concatenate([*bin_starts, offsets[-1:]]) / (dataset.rate or 1)
    codes = np.concatenate([r.codes_in(labels)[at] for r, at in zip(dataset.recordings, starts, strict=True)])
    palette = colormaps["tab10" if len(labels) <= 10 else "tab20"]
    colours = np.array([*(palette(n % palette.N, 0.3) for n in range(len(labels))), (1, 1, 1, 0)])
    low, high = np.quantile(survey(signals), [0.005, 0.995], axis=0)
    margin = np.where(high > low, high - low, np.maximum(np.abs(high), 1)) / 2
    for channel, panel in enumerate(panels):
        span = low[channel] - margin[channel], high[channel] + margin[channel]
        panel.pcolormesh(edges, span, colours[codes][None], rasterized=True)
        panel.fill_between(edges[:-1], lows[:, channel], highs[:, channel], color="0.15", lw=0.4, step="post")
        panel.plot(edges[:-1], (lows + highs)[:, channel] / 2, color="0.15", lw=0.4 if step < 4 else 0)
        panel.set(ylim=span, ylabel=channel_name(channel))
    panels[-1].set_xlabel("seconds" if dataset.rate else "samples")
    if shown := [for_terminal(label)[:30] for label in labels[:_MAX_LEGEND_ENTRIES]]:
        keys = [patches.Patch(color=tuple(colour)) for colour in colours[: len(shown)]]
        figure.legend(keys, shown, loc="outside upper center", ncols=10, frameon=False)
