"""The firmware application: its size, its stack and its sample queue."""

import re
import subprocess

import numpy as np
import pytest
from elftools.elf.elffile import ELFFile
from harness.native_board import environment
from support.common import ROOT, contents, make_pipeline, need_compiler, random_model, write_csv

from armlet import api
from armlet.core.model.folder import save_model
from armlet.core.target import protocol
from armlet.hostlink.emulator.machine import PAINT
from armlet.hostlink.link.frames import Decoder, encode

FORBIDDEN = re.compile(r"alloc|^free$|sbrk|__aeabi_([fd][a-z2]|u?[il]2[fd]|c[fd])|[sd]f[23]$|^__(float|fix)")


@pytest.mark.slow
@pytest.mark.parametrize("compiler", ["gcc", "zig"])
@pytest.mark.parametrize("board", ["emu-m4", "emu-m0"])
def test_the_default_firmware_is_small_and_its_stack_is_bounded(board, compiler, model, recording, tmp_path):
    need_compiler(compiler)
    built = api.build(model, tmp_path, board, compiler)
    assert built.flash == (tmp_path / "firmware.bin").stat().st_size
    assert built.flash <= 16000
    assert built.ram <= 4000
    with (tmp_path / "firmware.elf").open("rb") as file:
        names = [symbol.name for symbol in ELFFile(file).get_section_by_name(".symtab").iter_symbols()]
    assert "armlet_push" in names
    assert not list(filter(FORBIDDEN.search, names))
    assert all(map(FORBIDDEN.search, ["malloc", "__aeabi_fmul", "__adddf3", "__aeabi_i2f"]))
    with api.emulate(tmp_path) as emulator:
        assert api.verify(model, recording, port=emulator.port).passed
    top = emulator.machine.core.mem_read(built.board.ram_origin + built.board.ram - 4096, 4096)
    assert 0.7 * built.stack < len(top.lstrip(PAINT)) <= built.stack


@pytest.mark.slow
@pytest.mark.parametrize("compiler", ["gcc", "zig"])
def test_a_large_stack_frame_is_counted(compiler, tmp_path):
    need_compiler(compiler)
    save_model(random_model(make_pipeline(8, 400, 200, "dcorr")), tmp_path / "model")
    built = api.build(tmp_path / "model", tmp_path / "build", "emu-m0", compiler)
    data = write_csv(tmp_path / "noise.csv", np.random.default_rng(0).integers(-99, 99, (600, 8)))
    assert api.verify(tmp_path / "model", data, firmware=tmp_path / "build").passed
    assert built.stack > 8 * 200 * 2


@pytest.mark.slow
def test_a_model_that_does_not_fit_is_refused(model, tmp_path):
    api.build(model, tmp_path / "build")
    before = contents(tmp_path / "build")
    (tmp_path / "board.toml").write_text(
        (ROOT / "boards/emu-m0/board.toml").read_text().replace("32768", "2048")
    )
    with pytest.raises(
        api.ArmletError, match=r"does not fit .* \d+ of RAM, and the board has 131072 and 2048"
    ):
        api.build(model, tmp_path / "build", tmp_path)
    assert contents(tmp_path / "build") == before


def test_an_overrun_is_counted_and_the_sample_index_stays_true(native):
    start = encode(protocol.START, run=1, replay=0, detail=0)
    packets = Decoder().feed(
        subprocess.check_output(native, input=start, env=environment(bursts=13, burst=20))
    )
    assert packets[0].tail.startswith(b"n" * 600 + b"\0")
    # The queue holds 16 of each 20. The 40th frame taken is the 8th of the third burst.
    assert next(p for p in packets if p.message is protocol.DECISION).fields["sample"] == 47
    assert [p for p in packets if p.message is protocol.STATUS][-1].fields["dropped"] == 12 * 4
