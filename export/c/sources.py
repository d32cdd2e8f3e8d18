"""A model as C99 sources and a TFLite file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.dsp.features.autoregression import Autoregression
from ...core.dsp.features.fourier import fft_size, quarter_sine
from ...core.dsp.filters import SAMPLE_BITS
from ...core.dsp.fixed_point import EXP2_TABLE, LOG2_TABLE
from ...core.dsp.mean_mav import GAIN_BITS, MEAN_MAV_BITS, MeanMav
from ...core.dsp.offset import LEVEL_BITS, slowest_pace
from ...core.dsp.pooling import BLOCKS_A_SEGMENT, MOST_WINDOWS
from ...core.dsp.segments import SegmentedPipeline, host_only
from ...core.dsp.timing import SHORTEST_GESTURE
from ...core.model.classifiers import Linear, Network
from ...core.model.events import EVENT, lead_and_lag
from ...core.model.folder import load_model, model_hash
from ...core.model.model import Model
from ...core.model.postprocessing import NO_CLASS
from ...core.network.layout import blocks_of
from ...core.output import PathLike, staged_folder
from ..network.linear_tflite import linear_tflite
from ..rendering import has_banner, plain_c, render, with_banner
from .classifier_code import Part
from .feature_code import POWER, RING
from .feature_plan import GroupPlan, plan_groups

_CONSTANTS = {
    "log2_table": LOG2_TABLE,
    "exp2_table": EXP2_TABLE,
    "level_bits": LEVEL_BITS,
    "sample_bits": SAMPLE_BITS,
    "no_class": NO_CLASS,
    "shortest_gesture": SHORTEST_GESTURE,
    "event_class": EVENT,
    "loudness_bits": MEAN_MAV_BITS,
    "loudness_gain_bits": GAIN_BITS,
    "blocks_a_segment": BLOCKS_A_SEGMENT,
    "most_windows": MOST_WINDOWS,
}


@dataclass(frozen=True)
class Export:
    files: list[str]
    model_hash: str


def export_model(model: PathLike, output: PathLike) -> Export:
    """Write the model's C sources, and its TFLite files if it has that form, flat in the folder `output`."""
    loaded = load_model(model)
    tflites, sources = model_tflites(loaded), c_sources(loaded)
    for stem, tflite in tflites.items():
        for suffix in (".h", ".c"):
            sources[f"{stem}_tflite{suffix}"] = render(f"network/tflite{suffix}", stem=stem, tflite=tflite)
    with staged_folder(output, is_exported) as staging:
        write_sources(sources, staging, loaded)
        for stem, tflite in tflites.items():
            (staging / f"{stem}.tflite").write_bytes(tflite)
        files = sorted(path.name for path in staging.iterdir())
    return Export(files, model_hash(loaded))


def is_exported(path: Path) -> bool:
    marked = path.with_name(f"{path.stem}_tflite.c") if path.suffix == ".tflite" else path
    return marked.suffix in (".c", ".h") and marked.is_file() and has_banner(marked)


def write_sources(sources: dict[str, str], folder: Path, model: Model) -> None:
    origin = f"model {model_hash(model)[:16]}"
    for name, text in sources.items():
        (folder / name).write_bytes(with_banner(text, origin))


def c_sources(model: Model) -> dict[str, str]:
    """All that `armlet_push` needs, by file name."""
    pipeline = model.pipeline
    segmented = pipeline if isinstance(pipeline, SegmentedPipeline) else None
    if segmented and segmented.is_host_only:
        raise host_only()
    windowed, classifier = segmented.windowed if segmented else pipeline, Part.of(model)
    groups = plan_groups(windowed)
    batches = [batch for group in groups for batch in group.batches]
    sums = [total for batch in batches for total in batch.sums]
    headers = _feature_headers(groups)
    values = {
        "model": model,
        "hash": model_hash(model),
        "pipeline": pipeline,
        "timing": windowed.timing,
        "segmented": segmented,
        "results": "state->window_features" if segmented else "state->features",
        "loudness": MeanMav.of(windowed) if model.has_events else None,
        "lead_and_lag": lead_and_lag(windowed.timing),
        "groups": groups,
        "sums": sums,
        "depths": sorted({total.depth for total in sums} - {0}),
        "history": max((total.term.reach for batch in batches for total in batch.lagged), default=0),
        "headers": headers,
        "classifier_code": classifier.code(),
        "classifier_headers": classifier.headers(),
        "input_type": classifier.input_type,
        "networks": classifier.networks,
        "window_row": _window_row(model, classifier),
        "ringed": [batch for batch in batches if RING in batch.locals],
        "quarter_sine": quarter_sine(fft_size(groups[0].form)),
        "slowest_pace": slowest_pace(windowed.timing),
    }
    names = ("armlet.h", "armlet.c", "armlet_features.c", "armlet_model.c", "armlet_math.h")
    names += ("armlet_activity.c",) * bool(segmented) + ("armlet_events.c",) * bool(model.decider.detector)
    plain = ["armlet_stages.h", "armlet_simd.h", *headers] + ["armlet_pooling.h"] * bool(segmented)
    sources = {name: render(name, **values, **_CONSTANTS) for name in names}
    return sources | classifier.files() | plain_c(*plain)


def _window_row(model: Model, classifier: Part) -> int:
    """The width of a raw window that only networks take, and whose rows are all scaled alike; or 0."""
    if not classifier.hop or classifier.input_type != "int8_t":
        return 0
    width, how = blocks_of(model.pipeline.columns)[0].shape[1], model.normaliser
    scalings = np.column_stack([how.lift, how.gain, how.bias, how.shift])
    return width if np.array_equal(scalings[width:], scalings[:-width]) else 0


def _feature_headers(groups: list[GroupPlan]) -> list[str]:
    batches = [batch for group in groups for batch in group.batches]
    features = [output.feature for batch in batches for output in batch.outputs]
    needed = {
        "armlet_filter.h": any(
            group.conditioning.filters or group.conditioning.smoothing for group in groups
        ),
        "armlet_inverse.h": any(pairs.is_matrix for group in groups for pairs in group.pairwise),
        "armlet_statistics.h": any(batch.keeps_window for batch in batches),
        "armlet_spectrum.h": any(POWER in batch.locals for batch in batches),
        "armlet_autoregression.h": any(isinstance(feature, Autoregression) for feature in features),
    }
    return [name for name, is_needed in needed.items() if is_needed]


def model_tflites(model: Model) -> dict[str, bytes]:
    """By stem: `model` for a network or a linear model, `model_1` and so on for an ensemble's networks."""
    if isinstance(model.classifier, Linear):
        return {"model": linear_tflite(model.classifier, model.normaliser.one)}
    return {
        part.name.replace("classifier", "model"): part.classifier.tflite
        for part in Part.of(model).parts()
        if isinstance(part.classifier, Network)
    }
