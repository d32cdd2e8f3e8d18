"""Running a saved model on recordings."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...core.dsp.fixed_point import ONE
from ...core.dsp.pipeline import Pipeline, require_kind
from ...core.errors import ArmletError
from ...core.model.events import EVENT, as_events
from ...core.model.folder import load_model
from ...core.model.model import Model, Tracer, read_for, scale_notes
from ...core.model.postprocessing import Quantity
from ...core.output import PathLike
from ...core.recordings.readers import Data, Files, Piece, ReadDiagnostics, described, read_pieces
from ...core.recordings.recording import STAMPED, Dataset, too_short
from ...core.settings import Settings
from ..examples import Examples
from .detection import tally_of
from .metrics import Evaluation, score


def evaluate(model: PathLike, data: Data, rate: float | None = None) -> Evaluation:
    """Score a saved model on every window of DATA that lies within one of the model's labels."""
    loaded = load_model(model)
    if loaded.decider.quantity:
        raise ArmletError(
            f"This model gives aperture. Score it with 'armlet aperture DATA --score {model} -o DIR'."
        )
    notes = _forgotten_options(loaded, data)
    examples = _examples_for(loaded, read_for(loaded.pipeline, data, rate), notes)
    scored = score(examples.classes, loaded.scores(examples.features()).argmax(1), loaded.labels, notes)
    tally = tally_of(loaded, examples)
    return replace(scored, detection=tally and tally.figures(loaded))


def _examples_for(model: Model, dataset: Dataset, notes: list[str]) -> Examples:
    """Labelled as the model's own training was."""
    are_events = bool(model.decider.detector)
    if are_events:
        if model.labels[EVENT] not in dataset.labels and STAMPED not in dataset.labels:
            notes.append(f"Nothing here is labelled {model.labels[EVENT]!r}, so every detection is false.")
        dataset = as_events(dataset, model.labels[EVENT], must_occur=False)
    return scorable_examples(dataset, model.pipeline, model.labels, notes, are_events)


def _forgotten_options(model: Model, data: Data) -> list[str]:
    """Without these, the same files may give other channels or other sizes, and still be decided on."""
    files, trained = described(data, Settings()), model.training.get("settings", {})
    return [
        f"The model was trained with --{name} {trained[name]}. For files like those, give it here too."
        for name in ("columns", "unit", "before")
        if isinstance(files, Files)
        and getattr(files.settings, name)
        == getattr(Settings, name)
        != trained.get(name, getattr(Settings, name))
    ]


def scorable_examples(
    dataset: Dataset, pipeline: Pipeline, labels: Sequence[str], notes: list[str], are_events: bool = False
) -> Examples:
    notes += dataset.notes
    examples = Examples.of(dataset, pipeline, labels, are_events)
    if not len(examples):
        raise ArmletError(
            f"No window of {dataset.recordings[0].source} lies within one of the model's labels "
            f"({', '.join(labels)}). Check its label column, or use 'armlet predict', which needs none."
        )
    if strange := [label for label in dataset.labels if label not in labels]:
        notes.append(
            f"Windows with labels that the model does not know were not scored: {', '.join(strange)}."
        )
    return examples


@dataclass(frozen=True)
class Prediction:
    sample: int
    """The index in its file, from 0, of the sample that completes the window."""
    label: str
    """After rejection, vote and hold; empty where that leaves no class."""
    confidence: float
    effort: float | None = None
    value: float | None = None
    """Of a regression, in its own unit."""


@dataclass(frozen=True)
class Predictions:
    decisions: list[Prediction]
    notes: list[str]


def predict(model: PathLike, data: Data, rate: float | None = None) -> Predictions:
    """What a board would decide for every window. Each recording starts from a fresh state."""
    stream = PredictionStream(model, data, rate)
    return Predictions(list(stream), stream.notes)


class PredictionStream:
    """The decisions of `predict` one by one. Text is read as they are taken, so memory stays flat."""

    def __init__(self, model: PathLike, data: Data, rate: float | None = None) -> None:
        self._model, self._data, self._rate, self._account = load_model(model), data, rate, ReadDiagnostics()

    @property
    def has_effort(self) -> bool:
        return self._model.decider.effort is not None

    @property
    def quantity(self) -> Quantity | None:
        return self._model.decider.quantity

    @property
    def notes(self) -> list[str]:
        """Complete once all the decisions have been taken."""
        return [*self._account.notes, *_forgotten_options(self._model, self._data)]

    def __iter__(self) -> Iterator[Prediction]:
        model, self._account = self._model, ReadDiagnostics()
        tracer, start, longest = Tracer(model), 0, (0, "")
        for recording, continues in self._pieces():
            if not continues:
                tracer, start = Tracer(model), recording.start
            longest = max(longest, (recording.start + len(recording.samples) - start, recording.source))
            trace = tracer.push(model.pipeline.scale.frames(recording.samples))
            samples, confidences = (start + trace.samples).tolist(), (trace.confidences / ONE).tolist()
            efforts = (trace.efforts / ONE).tolist() if self.has_effort else [None] * len(samples)
            values = (
                (trace.efforts / ONE * self.quantity.full).tolist()
                if self.quantity
                else [None] * len(samples)
            )
            labels = map(model.label_of, trace.classes.tolist())
            yield from map(Prediction, samples, labels, confidences, efforts, values)
        if longest[0] < model.pipeline.timing.shortest:
            raise too_short(longest[1], longest[0], model.pipeline.timing.shortest)

    def _pieces(self) -> Iterator[Piece]:
        pipeline, data = self._model.pipeline, self._data
        if pipeline.timing.whole:
            data = read_for(pipeline, data, self._rate)
        samples_by_notes = Counter[tuple[str, ...]]()
        for piece in read_pieces(data, self._account, self._rate, pipeline.timing.rate, pipeline.channels):
            require_kind(pipeline, piece.recording, piece.recording.rate)
            samples_by_notes[scale_notes(pipeline, [piece.recording.samples])] += len(piece.recording.samples)
            yield piece
        # An artefact or a silence in one piece says nothing of the units.
        for note in max(samples_by_notes, key=samples_by_notes.__getitem__):
            self._account.note(note)
