"""From a model to a firmware image for a board."""

import shutil
import tempfile
import zlib
from dataclasses import replace
from pathlib import Path

from ...core.errors import ArmletError
from ...core.model.folder import load_model, model_hash, save_model
from ...core.model.model import Model
from ...core.output import PathLike, staged_folder
from ...core.progress import Progress, no_progress
from ...core.tables import from_table
from ...core.target import protocol
from ...core.target.boards import PACKAGE, Board, family_folder, find_board
from ...core.target.build_folder import BIN, ELF, HEX, UF2, Build, is_build_file, write_manifest
from ...core.target.families import SECTOR_BYTES, family_of
from ..c.calibration_tables import layout_id, made_tunable, tuned_tables
from ..c.sources import c_sources, write_sources
from ..rendering import render
from .image import Image, read_image
from .image_files import BOOT_STAGE_BYTES, as_hex, as_uf2, sealed_boot_stage
from .toolchain import choose_compiler, compile_firmware
from .wiring import Wiring, c_constant, signal_frames

_GESTURE_DECISION_SECONDS = 0.25
_GREETING_SECONDS = 0.03
_SCRIPT = "firmware.ld"
_FIRMWARE = PACKAGE / "firmware"


def build(
    model: PathLike,
    output: PathLike,
    board: PathLike = "emu-m4",
    compiler: str = "auto",
    *,
    zero: float | None = None,
    unit: float | None = None,
    baud: int | None = None,
    progress: Progress = no_progress,
) -> Build:
    loaded, compiler = load_model(model), choose_compiler(compiler)
    target = _adjusted(find_board(board), zero, unit, baud)
    with staged_folder(output, is_build_file) as staging:
        progress(f"Compiling with {compiler}", 0, 0)
        image = link_firmware(loaded, target, compiler)
        result = Build(
            target,
            compiler,
            model_hash(loaded),
            len(image.flash),
            image.ram,
            image.stack,
            _notes(loaded, target),
        )
        if result.flash > target.flash or result.ram > target.ram:
            raise ArmletError(
                f"The model does not fit {target.name}: it needs {result.flash} bytes of flash and "
                f"{result.ram} of RAM, and the board has {target.flash} and {target.ram}. "
                f"{loaded.classifier.way_out}"
            )
        files = {ELF: image.elf, BIN: image.flash, HEX: as_hex(image.flash, target.flash_origin)}
        if not target.is_emulated:
            files[UF2] = as_uf2(image.flash, target.flash_origin, family_of(target.family).uf2_id)
        for name, content in files.items():
            (staging / name).write_bytes(content)
        write_manifest(result, staging)
        save_model(loaded, staging / "model")
    return result


def _adjusted(board: Board, zero: float | None, unit: float | None, baud: int | None) -> Board:
    given = {key: value for key, value in (("zero", zero), ("unit", unit)) if value is not None}
    try:
        checked = from_table(type(board.converter), given, "--")
    except ValueError as error:
        raise ArmletError(f"{error}.") from error
    converter = replace(board.converter, **{key: getattr(checked, key) for key in given})
    return replace(board, converter=converter, serial=replace(board.serial, baud=baud or board.serial.baud))


def _notes(model: Model, board: Board) -> tuple[str, ...]:
    if board.is_emulated:
        return ()
    notes, wiring = list[str](), Wiring(model, board)
    if (board.converter.zero, board.converter.unit) == ((0,), (1,)):
        notes.append(
            "The converter's counts go to the model as they are, which is right if it was trained on such "
            "counts. For recordings from another device, give --unit and --zero."
        )
    if not wiring.can_stream:
        notes.append(
            f"At {board.serial.baud} baud the board can send its decisions, but not its samples. To see "
            f"traces or to record, build with a --baud of {wiring.streaming_baud} or more."
        )
    return tuple(notes)


def link_firmware(model: Model, board: Board, compiler: str) -> Image:
    """Whether or not it fits the board."""
    wiring = None if board.is_emulated else Wiring(model, board)
    boot_stage_bytes = BOOT_STAGE_BYTES if wiring and wiring.family.has_boot_stage else 0
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        write_firmware_core(model, board.name, scratch, not wiring or wiring.can_stream)
        sector_bytes = wiring.family.sector_bytes if wiring else SECTOR_BYTES
        slots = render("firmware/slots.h", board=board, sector_bytes=sector_bytes)
        (scratch / "slots.h").write_text(slots, encoding="utf-8")
        _copy(scratch, *_sources_in(_FIRMWARE / "cortex-m"), *_sources_in(family_folder(board.family)))
        if wiring:
            drivers = [wiring.kind.driver] + ["lis3dh.c"] * bool(board.accelerometer)
            _copy(scratch, *_sources_in(_FIRMWARE / "chip"), *(_FIRMWARE / "sensors" / d for d in drivers))
            constants = {key: c_constant(value) for key, value in wiring.constants.items()}
            write_sources({"wiring.h": render("firmware/wiring.h", constants=constants)}, scratch, model)
        (scratch / _SCRIPT).write_text(
            render(f"firmware/{_SCRIPT}", board=board, boot_stage_bytes=boot_stage_bytes), encoding="utf-8"
        )
        compile_firmware(compiler, board.cpu, scratch, _SCRIPT, ELF)
        image = read_image(scratch / ELF, board.flash_origin, board.ram_origin)
    if not boot_stage_bytes:
        return image
    stage = image.flash[:boot_stage_bytes]
    elf, flash = (content.replace(stage, sealed_boot_stage(stage), 1) for content in (image.elf, image.flash))
    return replace(image, elf=elf, flash=flash)


def write_firmware_core(model: Model, board_name: str, folder: Path, can_stream: bool = True) -> None:
    """Every source file but the board's own."""
    timing, channels = model.pipeline.timing, model.pipeline.channels
    deciding = min(timing.hop, _GESTURE_DECISION_SECONDS * timing.rate) if timing.whole else timing.hop
    config = {
        "board_name": board_name,
        "queue_frames": max(
            16, 1 << (round(max(deciding, _GREETING_SECONDS * timing.rate)) - 1).bit_length()
        ),
        "most_frames": protocol.most_frames(channels, timing.hop),
        "signal_frames": signal_frames(model),
        "can_stream": can_stream,
        "tuning_bytes": sum(len(table.content) for table in tuned_tables(model)),
        "tuning_layout": layout_id(model),
    }
    # A byte whose low half is zero only shifts for four steps, and so gives the entry for its high half.
    nibbles = [f"0x{zlib.crc32(bytes([nibble << 4])) ^ zlib.crc32(bytes(1)):08X}" for nibble in range(16)]
    sources = made_tunable(c_sources(model), model) | {
        "config.h": render("firmware/config.h", **config),
        "protocol.h": render("firmware/protocol.h", protocol=protocol, crc_nibbles=nibbles),
    }
    write_sources(sources, folder, model)
    _copy(folder, *_sources_in(_FIRMWARE))


def _sources_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.[ch]"))


def _copy(target: Path, *sources: Path) -> None:
    for path in sources:
        shutil.copyfile(path, target / path.name)
