"""The command `calibrate`."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from ..core.errors import ArmletError
from ..core.model.folder import load_model, model_hash, save_model
from ..core.model.model import Model
from ..core.output import PathLike
from ..core.recordings.readers import Data
from ..core.target import protocol
from ..export.c.calibration_tables import layout_id, tuned_tables
from ..hostlink.link.calibration_storage import store_calibration
from ..hostlink.link.client import connect
from ..hostlink.link.discovery import find_port
from ..train.adaptation.new_session import new_session
from ..train.adaptation.recalibration import recalibrated


@dataclass
class Calibration:
    model_hash: str
    accuracy_before: float | None = None
    accuracy: float | None = None
    """Both are of the integer pipeline, on the same held-out windows."""
    windows: int = 0
    split: str | None = None
    held_out: str | None = None
    training_windows: int = 0
    port: str | None = None
    """Of the board that now holds it."""
    passed: bool = True
    """False if it made the model worse. Then nothing is written or sent."""
    notes: list[str] = field(default_factory=list)


def calibrate(
    model: PathLike,
    data: Data | None = None,
    output: PathLike | None = None,
    *,
    test: Data | None = None,
    port: str | None = None,
    baud: int = protocol.BAUD,
    rate: float | None = None,
) -> Calibration:
    """Fit a model to a new wearer's or a new day's labelled takes, and write the model folder `output`.

    With `port`, which may be "auto", the board there gets it too. With no `data`, it gets `model` as it is.
    """
    if not (output if data else port and not output):
        raise ArmletError("Give DATA and -o for the new model, or --port alone to send MODEL as it is.")
    chosen = load_model(model)
    result = Calibration(model_hash(chosen))
    if data and output:
        if Path(output).resolve() == Path(model).resolve():
            raise ArmletError("-o names MODEL itself, which would be lost. Choose another folder.")
        chosen = _fit(chosen, data, test, rate, result)
        if not result.passed:
            return result
        save_model(chosen, output)
    if port:
        result.port = find_port(port, baud)
        with connect(result.port, baud) as client:
            tables = b"".join(table.content for table in tuned_tables(chosen))
            store_calibration(client, layout_id(chosen), result.model_hash, tables)
    return result


def _fit(before: Model, data: Data, test: Data | None, rate: float | None, result: Calibration) -> Model:
    takes = new_session(before, data, test, rate, result.notes)
    after = recalibrated(before, takes.taught, result.notes)
    result.accuracy_before, result.accuracy = takes.accuracy(before), takes.accuracy(after)
    result.windows, result.training_windows = len(takes.held_out), len(takes.taught)
    result.split, result.held_out = takes.split, takes.description
    result.passed = result.accuracy >= result.accuracy_before
    history = {"settings": before.training.get("settings", {}), "calibrated_from": result.model_hash}
    result.model_hash, result.notes = model_hash(after), list(dict.fromkeys(result.notes))
    return replace(after, training=history | {"accuracy": result.accuracy, "windows": result.windows})
