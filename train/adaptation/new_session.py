"""A new wearer's labelled recordings, for a model that is already trained."""

from dataclasses import dataclass

import numpy as np

from ...core.errors import DataError, ModelError
from ...core.model.model import Model, read_for
from ...core.recordings.readers import Data
from ...core.settings import Settings
from ..evaluation.prediction import scorable_examples
from ..evaluation.splits import splits
from ..examples import Examples
from ..experiment import require_distinct


@dataclass(frozen=True)
class NewSession:
    taught: Examples
    held_out: Examples
    split: str
    description: str

    def accuracy(self, model: Model) -> float:
        return self.held_out.accuracy(model)


def new_session(
    model: Model, data: Data, test: Data | None, rate: float | None, notes: list[str]
) -> NewSession:
    """Part of `data` is held out, unless `test` is given."""
    if model.decider.detector or model.decider.quantity:
        raise ModelError(
            "The model's threshold or regression would no longer fit. Train anew on these takes."
        )
    datasets = [read_for(model.pipeline, given, rate) for given in (data, test) if given]
    require_distinct(*datasets)
    taught, *tests = (scorable_examples(each, model.pipeline, model.labels, notes) for each in datasets)
    counts = np.bincount(taught.classes, minlength=len(model.labels))
    if missing := [label for label, count in zip(model.labels, counts, strict=True) if not count]:
        raise DataError(
            f"There is no window of {', '.join(missing)} to train on, so the model would forget "
            f"{'it' if len(missing) == 1 else 'them'}. Record every gesture."
        )
    if tests:
        return NewSession(taught, tests[0], "test", "the recordings given with --test")
    (split,) = splits(taught, Settings())
    return NewSession(taught.take(split.train), taught.take(split.test), split.name, split.description)
