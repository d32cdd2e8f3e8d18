"""The command `adapt`."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.dsp.mvc import mvc_gains
from ...core.dsp.segments import SegmentedPipeline
from ...core.errors import ArmletError
from ...core.model.folder import load_model, model_hash, save_model
from ...core.model.model import Model, read_for
from ...core.output import PathLike
from ...core.recordings.readers import Data, read
from ...core.recordings.recording import Dataset
from ..examples import Examples
from .unsupervised import adapt_model

_SCARCE = 0.1
"""Of an even share of the windows."""


@dataclass(frozen=True)
class Adaptation:
    rotation: int
    """What was channel 1 to the model is now so many channels further on."""
    windows: int
    shares: dict[str, float]
    """Of the windows, as they were taken to be of each class."""
    accuracy_before: float | None
    accuracy_after: float | None
    """On DATA itself, if it has labels. The adaptation does not look at them."""
    model_hash: str
    notes: list[str]


def adapt(
    model: PathLike,
    data: Data,
    output: PathLike,
    *,
    rotation: int | None = None,
    mvc: Data | None = None,
    rate: float | None = None,
) -> Adaptation:
    """Fit a model to a new wearer or day, from a short recording of every gesture that needs no labels.

    `rotation` says how far the band is turned; by default that is found. `mvc` is the wearer's maximum
    contraction, for a model that was trained with one.
    """
    before = start = load_model(model)
    if before.has_events or before.decider.quantity or isinstance(before.pipeline, SegmentedPipeline):
        raise ArmletError(
            "Only a model of held gestures adapts. Train this one on the new wearer's recordings."
        )
    dataset = read_for(before.pipeline, data, rate)
    if mvc:
        if not before.pipeline.groups[0].conditioning.gains:
            raise ArmletError("This model was trained without --mvc. Leave it out, or train with it.")
        gains = mvc_gains(before.pipeline, read(mvc, rate, usual_rate=before.pipeline.timing.rate))
        start = replace(before, pipeline=before.pipeline.with_gains(gains))
    adapted = adapt_model(start, dataset, rotation)
    after = replace(adapted.model, training=before.training | {"adapted_from": model_hash(before)})
    shares = dict(zip(after.labels, (adapted.windows / adapted.windows.sum()).tolist(), strict=True))
    notes = list(dataset.notes)
    if scarce := [label for label, share in shares.items() if share < _SCARCE / len(shares)]:
        notes.append(
            f"The recording seems to hold next to none of {', '.join(scarce)}. Adapting is reliable only "
            "with "
            "every gesture in it, so check the new model before you use it."
        )
    save_model(after, output)
    accuracies = _accuracy(before, dataset), _accuracy(after, dataset)
    return Adaptation(
        adapted.rotation, round(adapted.windows.sum()), shares, *accuracies, model_hash(after), notes
    )


def _accuracy(model: Model, dataset: Dataset) -> float | None:
    examples = Examples.of(dataset, model.pipeline, model.labels)
    return (
        float(np.mean(model.scores(examples.features()).argmax(1) == examples.classes))
        if len(examples)
        else None
    )
