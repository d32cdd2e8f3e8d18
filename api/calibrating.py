"""The command `calibrate`."""

from ..core.arguments import checked
from ..core.model.folder import ModelLike
from ..core.output import PathLike
from ..core.recordings.readers import Data, described
from ..core.settings import Settings
from ..core.target import protocol
from ..export.c.calibration_tables import calibration_tables, layout_id
from ..hostlink.link.calibration_storage import store_calibration
from ..hostlink.link.client import connect
from ..hostlink.link.discovery import find_port
from ..train.adaptation.calibrate import Calibration, calibrate_model


@checked
def calibrate(
    model: ModelLike,
    data: Data | None = None,
    output: PathLike | None = None,
    *,
    test: Data | None = None,
    port: str | None = None,
    baud: int = protocol.BAUD,
    rate: float | None = None,
    settings: Settings | None = None,
) -> Calibration:
    """Refit a model's normaliser and last layer to a new wearer or day, and send them to a board.

    Args:
        model: A model folder, or a loaded model.
        data: Labelled recordings of every gesture. Without them, the board gets `model` as it is.
        output: The folder for the calibrated model. It goes with `data`.
        test: Recordings to score on. By default, part of `data` is held out.
        port: The serial port of a board that is to store the calibration, or "auto".
        baud: The port's baud rate.
        rate: The sample rate in Hz, where the files do not give it. By default, the model's.
        settings: The reading options.

    Returns:
        The accuracy before and after. If it fell, nothing is written or sent, and `passed` is False.
    """
    data = data and described(data, settings)
    test = test and described(test, settings, is_extra=True)
    calibrated, result = calibrate_model(model, data, output, test=test, rate=rate, has_board=bool(port))
    if port and result.passed:
        result.port = find_port(port, baud)
        with connect(result.port, baud) as client:
            tables = b"".join(table.content for table in calibration_tables(calibrated))
            store_calibration(client, layout_id(calibrated), result.model_hash, tables)
    return result
