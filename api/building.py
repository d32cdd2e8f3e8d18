"""Firmware around a model, or around none, for recording."""

import tempfile
from dataclasses import replace

from ..core.errors import ArmletError
from ..core.model.folder import save_model
from ..core.model.model import Model
from ..core.output import PathLike
from ..core.progress import Progress, no_progress
from ..core.recordings.readers.limits import MAX_CHANNELS
from ..core.target.adcs import adc_kind
from ..core.target.boards import Board, find_board
from ..core.target.build_folder import Build
from ..core.target.placeholder import placeholder
from ..export.build import firmware
from ..export.build.wiring import Wiring

_SLOWEST_HZ, _FASTEST_HZ = 20, 20_000


def build(
    model: PathLike | None,
    output: PathLike,
    board: PathLike = "emu-m4",
    compiler: str = "auto",
    *,
    zero: float | None = None,
    unit: float | None = None,
    baud: int | None = None,
    channels: int | None = None,
    rate: float | None = None,
    progress: Progress = no_progress,
) -> Build:
    """Compile the firmware, and write its images to the folder `output` if it fits the board.

    A count of the board's converter stands for (count - zero) * unit in the training recordings.
    These two and `baud` win over the board's own. With no model, `channels` and `rate` give firmware
    that sends the converter's counts, for `record`.
    """
    if model is not None:
        if (channels, rate) != (None, None):
            raise ArmletError("A model has its own channels and rate. Leave out --channels and --rate.")
        return firmware.build(
            model, output, board, compiler, zero=zero, unit=unit, baud=baud, progress=progress
        )
    if channels is None or rate is None:
        raise ArmletError("Give a MODEL, or --channels and --rate for a board that only records.")
    if (zero, unit) != (None, None):
        raise ArmletError(
            "With no MODEL the board sends the converter's counts. Leave out --zero and --unit."
        )
    if not (1 <= channels <= MAX_CHANNELS and _SLOWEST_HZ <= rate <= _FASTEST_HZ):
        raise ArmletError(
            f"Give 1 to {MAX_CHANNELS} --channels, and a --rate of {_SLOWEST_HZ} to {_FASTEST_HZ}."
        )
    target = find_board(board)
    target = replace(target, serial=replace(target.serial, baud=baud or target.serial.baud))
    stand_in = placeholder(target, channels, rate)
    if not target.is_emulated:
        _require_streaming(stand_in, target)
    with tempfile.TemporaryDirectory() as folder:
        save_model(stand_in, folder)
        result = firmware.build(folder, output, board, compiler, baud=baud, progress=progress)
    return replace(result, notes=_notes(stand_in, target, output))


def _require_streaming(model: Model, board: Board) -> None:
    try:
        wiring = Wiring(model, board)
    except ArmletError as error:
        limit, blames_model, _ = str(error).partition(", and the model")
        if not blames_model:
            raise
        raise ArmletError(f"{limit}. Give other --channels or --rate, or choose another board.") from error
    if not wiring.can_stream:
        enough = [baud for baud in wiring.family.bauds if baud >= wiring.streaming_baud]
        advice = (
            f"Give --baud {enough[0]}, here and to record." if enough else "Give fewer or a lower --rate."
        )
        raise ArmletError(
            f"At {board.serial.baud} baud, {board.name} cannot send {model.pipeline.channels} channels at "
            f"{wiring.rate:g} Hz: they need {wiring.streaming_baud}. {advice}"
        )


def _notes(model: Model, board: Board, output: PathLike) -> tuple[str, ...]:
    notes, scale = (
        ["This firmware decides nothing. It sends its samples to 'armlet record'."],
        model.pipeline.scale,
    )
    if any(scale.zero) or set(scale.unit) != {1}:
        notes.append(f"The board has units of its own. To record in them, give record --model {output}.")
    if adc_kind(board).highest >= 1 << 15:
        notes.append("Counts are sent in 16 bits, less any large offset. If they clip, lower converter.gain.")
    return tuple(notes)
