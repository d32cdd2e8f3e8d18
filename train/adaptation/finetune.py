"""The command `finetune`."""

from dataclasses import dataclass, replace

from ...core.errors import ArmletError
from ...core.model.folder import is_model_file, load_model, model_hash, save_model
from ...core.output import PathLike, staged_folder
from ...core.progress import Progress, no_progress
from ...core.recordings.readers import Data
from .network_tuning import trained_settings, tuned
from .new_session import new_session


@dataclass(frozen=True)
class FineTuning:
    accuracy_before: float
    accuracy: float
    """Both are of the integer pipeline, on the same held-out windows."""
    windows: int
    split: str
    held_out: str
    training_windows: int
    model_hash: str
    notes: list[str]


def finetune(
    model: PathLike,
    data: Data,
    output: PathLike,
    *,
    test: Data | None = None,
    steps: int | None = None,
    learning_rate: float | None = None,
    rate: float | None = None,
    progress: Progress = no_progress,
) -> FineTuning:
    """Train a network further on a new wearer's labelled `data`, and write the model folder `output`.

    Part of `data` is held out for the score, unless `test` is given.
    """
    before, notes = load_model(model), list[str]()
    trained_settings(before)
    if not (steps is None or steps >= 1) or not (learning_rate is None or 0 < learning_rate <= 10):
        raise ArmletError("--steps must be at least 1, and --learning-rate above 0 and at most 10.")
    takes = new_session(before, data, test, rate, notes)
    with staged_folder(output, is_model_file) as staging:
        after = tuned(before, takes.taught, steps, learning_rate, progress, notes)
        was, accuracy = takes.accuracy(before), takes.accuracy(after)
        if accuracy < was:
            notes.append(
                "Fine-tuning made the model worse. Keep the old one, or try a lower --learning-rate."
            )
        figures = {"accuracy": accuracy, "windows": len(takes.held_out), "split": takes.split}
        history = {"settings": before.training["settings"], "finetuned_from": model_hash(before)}
        save_model(replace(after, training=history | figures), staging)
    return FineTuning(
        was,
        accuracy,
        len(takes.held_out),
        takes.split,
        takes.description,
        len(takes.taught),
        model_hash(after),
        list(dict.fromkeys(notes)),
    )
