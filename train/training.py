"""From recordings to a model folder, with an honest score."""

import hashlib
from dataclasses import asdict, dataclass

import numpy as np

from ..core.arrays import Ints
from ..core.design import design_pipeline
from ..core.errors import ArmletError, unknown
from ..core.features import parse_features
from ..core.model import Model, require_match
from ..core.model_folder import model_hash, save_model
from ..core.output import PathLike
from ..core.progress import Progress, no_progress
from ..core.reading import Data, read
from ..core.recording import Dataset
from ..core.settings import Settings
from .evaluation import scorable_examples
from .examples import Examples
from .lda import learn_lda
from .learner import Learner, Learnt, Lesson, standardise
from .metrics import Evaluation, score
from .mlp import learn_mlp
from .splits import Split, require_usable, split

LEARNERS: dict[str, Learner] = {"lda": learn_lda, "mlp": learn_mlp}
MAX_CLASSES = 255


@dataclass(frozen=True)
class Training(Evaluation):
    """The figures are those of the held-out windows."""

    float_accuracy: float
    """Of the same model before quantisation, on features computed in floating point."""
    split: str
    held_out: str
    training_windows: int
    model: str
    inputs: int
    model_hash: str


def train(
    data: Data,
    output: PathLike,
    settings: Settings | None = None,
    *,
    test: Data | None = None,
    progress: Progress = no_progress,
) -> Training:
    """Fit a model, quantise it, score it on held-out windows and write the model folder `output`.

    With `test`, all of `data` is trained on and `test` is scored.
    """
    settings = settings or Settings()
    if settings.model not in LEARNERS:
        raise unknown("model", settings.model, LEARNERS)
    if test and (settings.split != "auto" or settings.refit):
        raise ArmletError("With --test, all of DATA is trained on. Leave out --split and --refit.")
    parse_features(settings.features)  # A misspelt name should not have to wait for the reading.
    progress("Reading", 0, 0)
    dataset = read(data, settings.rate)
    notes = list(dataset.notes)
    examples = Examples.of(dataset, design_pipeline(dataset, settings, notes), dataset.labels)
    _require_classes(examples)

    if test:
        test_set = read(test, settings.rate, usual_rate=dataset.rate)
        _require_distinct(dataset, test_set)
        require_match(examples.pipeline, test_set)
        testing = scorable_examples(test_set, examples.pipeline, examples.labels, notes)
        everything = np.ones(len(examples), bool)
        chosen = Split("test", "the recordings given with --test", everything, ~everything)
    else:
        _require_distinct(dataset)
        chosen = split(examples, settings.split)
        require_usable(examples, chosen)
        testing = examples.take(chosen.test)

    progress("Computing features", 0, 0)
    features = examples.features()
    model, learnt = _fit(examples.take(chosen.train), features[chosen.train], settings, progress)
    decided = model.scores(testing.features() if test else features[chosen.test]).argmax(1)
    float_decided = learnt.float_scores(model.normaliser.real(testing.float_features())).argmax(1)
    float_accuracy = float(np.mean(float_decided == testing.classes))
    if (loss := float_accuracy - np.mean(decided == testing.classes)) > 0.01:
        notes.append(f"Quantisation costs {100 * loss:.1f} points. Look for clipping with 'armlet inspect'.")
    if settings.refit:
        model, _ = _fit(examples, features, settings, progress)
        notes.append("The saved model was then trained on all windows. The figures are from before that.")

    report = Training(
        **vars(score(testing.classes, decided, examples.labels, list(dict.fromkeys(notes)))),
        float_accuracy=float_accuracy,
        split=chosen.name,
        held_out=chosen.description,
        training_windows=int(chosen.train.sum()),
        model=settings.model,
        inputs=features.shape[1],
        model_hash=model_hash(model),
    )
    figures = {key: getattr(report, key) for key in ("accuracy", "float_accuracy", "windows", "split")}
    model.training.update(settings=asdict(settings), **figures)
    save_model(model, output)
    return report


def _fit(examples: Examples, features: Ints, settings: Settings, progress: Progress) -> tuple[Model, Learnt]:
    normaliser = standardise(features, examples.pipeline)
    if not normaliser.gain.any():
        raise ArmletError("Every feature is constant, so there is nothing to learn. See 'armlet inspect'.")
    lesson = Lesson(examples, normaliser.integer(features), normaliser.one, settings.seed, progress)
    learnt = LEARNERS[settings.model](lesson)
    return Model(examples.pipeline, normaliser, learnt.classifier, examples.labels), learnt


def _require_classes(examples: Examples) -> None:
    labels = examples.labels
    if not labels:
        raise ArmletError(
            "The recordings have no labels. Add a column named label, with the gesture in each row."
        )
    if len(labels) == 1:
        raise ArmletError(f"The recordings hold only one class, {labels[0]!r}. Add a second, such as rest.")
    if len(labels) > MAX_CLASSES:
        raise ArmletError(
            f"There are {len(labels)} labels, and a model takes {MAX_CLASSES}. Check the label column."
        )
    for label, windows in zip(labels, np.bincount(examples.classes, minlength=len(labels)), strict=True):
        if not windows:
            raise ArmletError(
                f"Class {label!r} never lasts for one window ({examples.pipeline.timing.window} samples). "
                "Record it for longer, shorten --window, or leave its label cells empty."
            )


def _require_distinct(dataset: Dataset, test_set: Dataset | None = None) -> None:
    """A copy of a recording on the other side of the split would make the score a lie."""
    seen: dict[bytes, str] = {}
    for recording in (*dataset.recordings, *(test_set.recordings if test_set else ())):
        if len(recording.samples) > 1 and np.ptp(recording.samples, axis=0).any():
            key = hashlib.sha256(np.ascontiguousarray(recording.samples).data).digest()
            if key in seen:
                raise ArmletError(
                    f"{recording.source} holds the same samples as {seen[key]}, so a test would be unfair. "
                    "Give each recording once. 'armlet evaluate' scores any recording."
                )
            seen[key] = recording.source
