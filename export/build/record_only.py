"""Firmware with no trained model, which streams the ADC's counts to `record`."""

from dataclasses import replace

from ...core.errors import BuildError, UsageError
from ...core.model.model import Model
from ...core.output import PathLike
from ...core.progress import Progress
from ...core.recordings.readers.limits import MAX_CHANNELS
from ...core.target.adcs import adc_kind
from ...core.target.boards import Board, BoardLike, find_board
from ...core.target.build_folder import Build
from ...core.target.record_only import record_only_model
from .firmware import build, with_overrides
from .wiring import SamplingLimitError, Wiring

_MIN_RATE_HZ, _MAX_RATE_HZ = 20, 20_000


def build_record_only(
    output: PathLike,
    board: BoardLike,
    compiler: str,
    *,
    channels: int,
    rate: float,
    baud: int | None,
    progress: Progress,
) -> Build:
    if not (1 <= channels <= MAX_CHANNELS and _MIN_RATE_HZ <= rate <= _MAX_RATE_HZ):
        raise UsageError(
            f"Give 1 to {MAX_CHANNELS} --channels, and a --rate of {_MIN_RATE_HZ} to {_MAX_RATE_HZ}."
        )
    target = with_overrides(find_board(board), zero=None, unit=None, baud=baud)
    model = record_only_model(target, channels, rate)
    if not target.is_emulated:
        _require_streaming(model, target)
    result = build(model, output, target, compiler, progress=progress)
    return replace(result, notes=_notes(model, target, output))


def _require_streaming(model: Model, board: Board) -> None:
    try:
        wiring = Wiring(model, board)
    except SamplingLimitError as error:
        raise BuildError(
            f"{error.limit}. Give other --channels or --rate, or choose another board."
        ) from error
    if wiring.can_stream:
        return
    enough = [baud for baud in wiring.family.bauds if baud >= wiring.streaming_baud]
    advice = f"Give --baud {enough[0]}, here and to record." if enough else "Give fewer or a lower --rate."
    raise BuildError(
        f"At {board.serial.baud} baud, {board.name} cannot send {model.pipeline.channels} channels at "
        f"{wiring.rate:g} Hz: they need {wiring.streaming_baud}. {advice}"
    )


def _notes(model: Model, board: Board, output: PathLike) -> tuple[str, ...]:
    notes = ["This firmware decides nothing. It sends its samples to 'armlet record'."]
    scale = model.pipeline.scale
    if any(scale.zero) or set(scale.unit) != {1}:
        notes.append(f"The board has units of its own. To record in them, give record --model {output}.")
    if adc_kind(board).max_count >= 1 << 15:
        notes.append("Counts are sent in 16 bits, less any large offset. If they clip, lower converter.gain.")
    return tuple(notes)
