"""A model as a MicroPython module, with a runtime that samples and speaks the protocol."""

import struct
from typing import Any

from ...core.dsp.fixed_point import EXP2_TABLE, LOG2_TABLE
from ...core.dsp.offset import LEVEL_BITS, slowest_pace
from ...core.dsp.pipeline import Pipeline
from ...core.dsp.segments import SegmentedPipeline
from ...core.errors import ArmletError
from ...core.model.classifiers import Linear, Network, Trees
from ...core.model.folder import model_hash
from ...core.model.model import Model
from ...core.model.postprocessing import NO_CLASS
from ...core.target import protocol
from ..form_folder import Files, generated, starter
from ..rendering import render
from .classifier_tables import Tables, effort_tables, steps_of, uncovered_layers, widest, words
from .feature_tables import FeatureTables, is_covered

_MODEL_NAMES = {"quadratic": "qda", "kernel": "svm with a kernel", "neighbours": "knn"}
_WIDEST_SIGNAL = 15
"""In bits. The product of two of its steps then fits in a word."""


def micropython_program(model: Model) -> Files:
    if uncovered := _uncovered(model):
        raise ArmletError(
            f"The MicroPython form does not cover {'; '.join(uncovered)}. It takes the default features or "
            "hudgins, unfiltered, with a linear model, a dense network or trees. Train such a model, or "
            "export this one as C, which covers everything."
        )
    tables, values = _module(model)
    values |= _link(model.pipeline)
    modules = ("armlet_model.py", "armlet_link.py", "armlet_queue.py", "armlet_runtime.py")
    return {name: generated(render(f"micropython/{name}", **values), model) for name in modules} | {
        "armlet_model.bin": generated("", model) + b"".join(tables.values()),
        "main.py": starter(render("micropython/main.py", **values), "#"),
    }


def _uncovered(model: Model) -> list[str]:
    pipeline, classifier = model.pipeline, model.classifier
    if isinstance(pipeline, SegmentedPipeline):
        return ["whole activities (--segments)"]
    found = ["whole gestures (--whole)"] * pipeline.timing.whole
    found += ["events (--event)"] * model.has_events + ["a regression"] * bool(model.decider.quantity)
    for how in (group.conditioning for group in pipeline.groups if pipeline.used(group)):
        found += ["filters (--highpass, --lowpass, --bandpass, --notch)"] * bool(how.filters)
        found += ["--envelope"] if how.smoothing else ["--rectify"] * how.rectify
        found += ["--mvc"] * bool(how.gains) + [f"a signal of {how.bits} bits"] * (how.bits > _WIDEST_SIGNAL)
    if names := list(dict.fromkeys(f.name for f, _ in pipeline.columns if not is_covered(f))):
        more = f" and {len(names) - 12} more" * (len(names) > 12)
        found.append(f"the feature{'s' * (len(names) > 1)} {', '.join(names[:12])}{more}")
    if isinstance(classifier, Network):
        found += [f"a network with {kind} layers" for kind in uncovered_layers(classifier.graph)]
    elif not isinstance(classifier, Linear | Trees):
        found.append(f"the model {_MODEL_NAMES.get(classifier.kind, classifier.kind)}")
    return list(dict.fromkeys(found))


def _module(model: Model) -> tuple[Tables, dict[str, Any]]:
    """The tables, and what the template needs to read them."""
    features, steps, scaling = FeatureTables(model.pipeline), steps_of(model.classifier), model.normaliser
    tables = {
        "channel_rows": words(features.channels),
        **{f"{loop}_rows": words(rows) for loop, rows in (features.sums | features.values).items()},
        "sources": words(features.sources),
        "log2_knots": words(LOG2_TABLE),
        "exp2_knots": words(EXP2_TABLE),
        "scalings": words(list(zip(scaling.lift, scaling.gain, scaling.bias, scaling.shift, strict=True))),
        **{f"{name}{n}": table for n, step in enumerate(steps) for name, table in step.tables.items()},
        **(effort_tables(model.decider.effort) if model.decider.effort else {}),
    }
    return tables, {
        "model": model,
        "hash": model_hash(model),
        "labels": list(map(ascii, model.labels)),
        "pipeline": model.pipeline,
        "timing": model.pipeline.timing,
        "plan": features,
        "steps": steps,
        "widest": max(model.inputs, len(model.labels), widest(model.classifier)),
        "tables": tables,
        "level_bits": LEVEL_BITS,
        "slowest_pace": slowest_pace(model.pipeline.timing),
        "no_class": NO_CLASS,
    }


def _link(pipeline: Pipeline) -> dict[str, Any]:
    hop = pipeline.timing.hop
    return {
        "protocol": protocol,
        "offset_of": _offset_of,
        "most_frames": protocol.most_frames(pipeline.channels, hop),
        "queue_frames": max(16, 1 << (2 * hop - 1).bit_length()),
    }


def _offset_of(message: protocol.Message, field: str) -> int:
    return struct.calcsize(message.layout.format[: 2 + list(message.types).index(field)])
