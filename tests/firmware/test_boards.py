"""The very images that would be flashed, each in the best emulator that there is for it."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from intelhex import IntelHex
from support.boards import (
    SPARE_PINS,
    assert_plays,
    comes_true,
    need_emulator,
    own_board,
    signal,
    small_model,
    watch,
)
from support.common import need_compiler

from armlet import api
from armlet.core.recordings.recording import Dataset
from armlet.hostlink.link.client import connect
from armlet.hostlink.link.health import check_health

REAL = [board.name for board in api.boards() if not board.is_emulated]
EMULATORS = {"stm32f405": "qemu", "pico": "rp2040js", "pico-mcp3208": "rp2040js"}
ACCELEROMETER = 'accelerometer = {{ select = "{other}" }}\n'
OUTPUTS = """
output = [
    {{ pin = "{plain}", levels = {{ fist = 1 }} }},
    {{ pin = "{pwm}", pwm = true, safe = 0.075, levels = {{ fist = 0.1 }} }},
]
"""


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    return small_model(tmp_path_factory.mktemp("three"), 3)


@pytest.fixture(scope="module")
def seven(tmp_path_factory):
    return small_model(tmp_path_factory.mktemp("seven"), 7, 250, features="hudgins")


def health_of(emulator):
    with connect(emulator.port) as client:
        return check_health(client)


@pytest.mark.parametrize("board", REAL)
def test_a_boards_image_verifies_and_decides_from_its_converter(board, model, three, tmp_path, size_log):
    need_emulator(board)
    need_compiler("gcc")
    model, data = (three, signal(3)) if board == "pico" else (model, signal(8))
    for compiler in ("zig", "gcc"):
        built = api.build(model, tmp_path, board, compiler)
        size_log(f"{board}, {compiler}: flash {built.flash}, RAM {built.ram}")
        result = api.verify(model, data, firmware=tmp_path)
        assert (result.passed, result.decisions, result.board) == (True, 17, board)
        assert result.emulator == EMULATORS.get(board, "unicorn")
    with api.emulate(tmp_path, data, speed=20) as emulator:
        assert_plays(emulator, model, data)


def test_the_four_images_hold_the_same_bytes(three, tmp_path):
    from elftools.elf.elffile import ELFFile

    origin = api.build(three, tmp_path, "pico").board.flash_origin
    flash, blocks = (tmp_path / "firmware.bin").read_bytes(), (tmp_path / "firmware.uf2").read_bytes()
    records = IntelHex(str(tmp_path / "firmware.hex"))
    assert (records.minaddr(), records.tobinstr()) == (origin, flash)
    starts = range(0, len(blocks), 512)
    assert [struct.unpack_from("<I", blocks, at + 12)[0] for at in starts] == [
        origin + at // 2 for at in starts
    ]
    assert b"".join(blocks[at + 32 : at + 288] for at in starts).startswith(flash)
    with (tmp_path / "firmware.elf").open("rb") as file:
        parts = [(s["p_paddr"] - origin, s.data()) for s in ELFFile(file).iter_segments("PT_LOAD")]
    assert all(flash[at : at + len(part)] == part for at, part in parts if at >= 0 and part)
    assert parts


def test_a_pico_with_a_wrong_boot_stage_does_not_start(three, tmp_path):
    need_emulator("pico")
    api.build(three, tmp_path, "pico")
    image = bytearray((tmp_path / "firmware.uf2").read_bytes())
    image[40] ^= 1
    (tmp_path / "firmware.uf2").write_bytes(image)
    assert "checksum" in api.verify(three, signal(3), firmware=tmp_path).problems[0]


def test_a_pico_answers_a_computers_usb_requests(three, tmp_path):
    need_emulator("pico")
    api.build(three, tmp_path, "pico")
    with api.emulate(tmp_path, speed=20) as emulator:
        chip = emulator.machine
        chip.control.append([0x80, 6, 0, 1, 0, 0, 64, 0])
        assert comes_true(lambda: chip.control_replies)
        assert struct.unpack_from("<BB6xHH", bytes(chip.control_replies[0])) == (18, 1, 0x2E8A, 0x000A)
        chip.control.append([0x21, 0x20, 0, 0, 0, 0, 7, 0, *(1200).to_bytes(4, "little"), 0, 0, 8])
        assert comes_true(lambda: emulator.fault)
        assert "function UB" in emulator.fault


@pytest.mark.parametrize(
    ("board", "kind"),
    [
        ("blackpill-f411", "ads1298"),
        ("blackpill-f411", "mcp3208"),
        ("nrf52840-dk", "ads1299"),
        ("nrf52840-dk", "adc"),
        ("pico", "ads1299"),
    ],
)
def test_a_converter_and_the_accelerometer_work_on_any_family(board, kind, seven, tmp_path):
    need_emulator(board)
    wiring = 'converter = {{ kind = "KIND", select = "{select}", ready = "{ready}" }}\n'.replace("KIND", kind)
    api.build(seven, tmp_path / "build", own_board(tmp_path / "mine", board, wiring + ACCELEROMETER))
    with api.emulate(tmp_path / "build", signal(7, 250), speed=20) as emulator:
        assert_plays(emulator, seven, signal(7, 250))
        if kind.startswith("ads"):
            emulator.peripherals.signal.leads_off = 0b100
            assert comes_true(lambda: "ch3 has an electrode off." in health_of(emulator).problems)


@pytest.mark.parametrize("board", ["blackpill-f411", "nrf52840-dk"])
def test_two_kilohertz_keeps_its_rate(board, tmp_path):
    model = small_model(tmp_path / "model", 3, 2000, features="mav,wl")
    api.build(model, tmp_path / "build", board)
    with api.emulate(tmp_path / "build", speed=20) as emulator:
        peripherals = emulator.peripherals
        watch(emulator.port, 1)
        before = peripherals.now, peripherals.signal.played
        assert comes_true(lambda: peripherals.signal.played > before[1] + 1000)
    assert (peripherals.signal.played - before[1]) / (peripherals.now - before[0]) == pytest.approx(
        2000, rel=0.01
    )


def test_a_wrong_chip_and_a_dead_crystal_are_named(seven, tmp_path):
    wiring = 'converter = {{ kind = "ads1299", select = "{select}", ready = "{ready}" }}\n' + ACCELEROMETER
    api.build(seven, tmp_path / "build", own_board(tmp_path / "mine", "blackpill-f411", wiring))
    with api.emulate(tmp_path / "build", speed=20) as emulator:
        assert health_of(emulator).faults == []
        converter, accelerometer = emulator.peripherals.devices.values()
        converter.chip_id, accelerometer.registers[0x0F], emulator.machine.has_crystal = 0x92, 0x41, False
        emulator.machine.reset_cause = "pin"
        assert comes_true(lambda: health_of(emulator).reset_cause == "pin")
        health = health_of(emulator)
    assert health.faults == ["crystal", "converter", "accelerometer"]
    assert "0x92" in health.problems[1]
    assert "0x41" in health.problems[2]


def test_the_self_test_names_each_bad_channel(model, tmp_path):
    api.build(model, tmp_path, "blackpill-f411")
    with api.emulate(tmp_path, speed=20) as emulator:
        counts = 2048 + np.random.default_rng(0).integers(-60, 60, (200, 8))
        counts[:, 1], counts[::2, 2] = 1900, 4095
        for channel, hz in ((4, 50), (6, 60)):
            counts[:, channel] += (400 * np.sin(2 * np.pi * hz * np.arange(200) / 200 + 1)).astype(int)
        emulator.peripherals.signal.counts, began = counts, emulator.peripherals.now
        assert comes_true(lambda: emulator.peripherals.now > began + 1.6)
        result = api.doctor(emulator.port)
    troubled = {name: found for name, found in result.health.channels.items() if found}
    assert troubled == {"ch2": ["flat"], "ch3": ["clipped"], "ch5": ["hum"], "ch7": ["hum"]}
    assert not result.passed
    assert any("ch2 is flat" in finding.text for finding in result.findings)


@pytest.mark.parametrize("board", SPARE_PINS)
def test_outputs_follow_the_decision_and_are_safe_without_a_signal(board, three, tmp_path):
    need_emulator(board)
    api.build(three, tmp_path / "build", own_board(tmp_path / "mine", board, OUTPUTS))
    data = signal(3, seconds=5)
    take = data.recordings[0]
    last = [d.sample for d in api.predict(three, data).decisions if d.label == "fist"][-4]
    fist = replace(take, samples=take.samples[last - 100 : last], label_codes=take.label_codes[:100])
    with api.emulate(tmp_path / "build", Dataset((fist,), 200), speed=20) as emulator:
        peripherals = emulator.peripherals
        pins = [peripherals.family.pin(SPARE_PINS[board][role]) for role in ("plain", "pwm")]

        def reach(*levels):
            return comes_true(lambda: [peripherals.levels.get(pin) for pin in pins] == pytest.approx(levels))

        assert reach(1, 0.1), peripherals.levels
        peripherals.signal.is_stalled = True
        assert reach(0, 0.075)
        assert health_of(emulator).faults == ["no-samples"]
        peripherals.signal.is_stalled = False
        assert reach(1, 0.1)
        peripherals.signal.counts = peripherals.signal.counts * [1, 0, 1] + [0, 2000, 0]
        assert reach(0, 0.075)


@pytest.mark.parametrize("board", SPARE_PINS)
def test_the_watchdog_resets_a_stuck_board_and_is_reported(board, three, tmp_path, monkeypatch):
    from armlet.export.build import firmware

    need_emulator(board)
    sources, start = firmware.c_sources(api.load_model(three)), "*frame, armlet_decision *out)\n{\n"
    stuck = start + 'if (frame[0] > 1500) for (;;) __asm__ volatile("wfi");\n'
    assert start in sources["armlet.c"]
    sources["armlet.c"] = sources["armlet.c"].replace(start, stuck)
    monkeypatch.setattr(firmware, "c_sources", lambda _: sources)
    api.build(three, tmp_path, board)
    with api.emulate(tmp_path, speed=20) as emulator:
        peripherals = emulator.peripherals
        peripherals.signal.counts = np.full((1, 3), 100)
        assert comes_true(lambda: peripherals.now > 2.2)
        assert health_of(emulator).reset_cause == "power-on"
        peripherals.signal.counts, began = np.full((1, 3), 4000), peripherals.now
        assert comes_true(lambda: peripherals.now > began + 0.1)
        peripherals.signal.counts = np.full((1, 3), 100)
        assert comes_true(lambda: peripherals.now > began + 2.4)
        assert health_of(emulator).reset_cause == "watchdog"


def test_counts_are_mapped_onto_the_units_of_the_recordings(tmp_path):
    def in_millivolts(data):
        return Dataset(tuple(replace(r, samples=r.samples / 1024) for r in data.recordings), 200)

    api.train(in_millivolts(signal(3, seconds=20)), tmp_path / "model", api.Settings(report=False))
    with pytest.raises(api.ArmletError, match=r"units differ. Give --unit"):
        api.build(tmp_path / "model", tmp_path / "build", "blackpill-f411")
    api.build(tmp_path / "model", tmp_path / "build", "blackpill-f411", zero=1861, unit=1 / 2048)
    with api.emulate(tmp_path / "build", in_millivolts(signal(3)), speed=20) as emulator:
        counts = emulator.peripherals.signal.counts - 2 * signal(3).recordings[0].samples
        assert np.ptp(counts, axis=0).max() == 0
        assert_plays(emulator, tmp_path / "model", in_millivolts(signal(3)))


@pytest.mark.parametrize(
    ("board", "text", "cause"),
    [
        ("pico", "", "samples 1 to 3 channels, and the model takes 8"),
        (
            "blackpill-f411",
            'converter = {{ kind = "ads1298" }}',
            "250, 500, 1000, 2000 Hz, and the model runs",
        ),
        ("blackpill-f411", 'converter = {{ kind = "ads1289" }}', "Did you mean 'ads1298'"),
        ("blackpill-f411", 'serial = {{ tx = "PA2", rx = "PA3" }}', "PA2 for both"),
        ("blackpill-f411", "serial = {{ baud = 12345 }}", "give one of: 9600"),
        ("blackpill-f411", 'output = [{{ pin = "PB3", levels = {{ fsit = 1 }} }}]', "Did you mean 'fist'"),
        ("blackpill-f411", 'output = [{{ pin = "PB3", pwm = true, levels = {{}} }}]', "PB6, PB7"),
        ("blackpill-f411", 'output = [{{ pin = "PZ3", levels = {{}} }}]', "PZ3"),
        ("blackpill-f411", "clock = {{ crystal = 8 }}", "crystal_hz"),
        ("blackpill-f411", 'flash = "lots"', "flash"),
        ("blackpill-f411", "flash = 4096", "does not fit"),
        ("blackpil", "", "Did you mean 'blackpill-f411'"),
    ],
)
def test_what_a_board_cannot_do_is_refused_at_build(board, text, cause, model, tmp_path):
    with pytest.raises(api.ArmletError, match=cause):
        api.build(model, tmp_path / "build", own_board(tmp_path / "mine", board, text))
    assert not (tmp_path / "build").exists()


def test_a_stream_that_the_line_cannot_carry_is_refused(tmp_path):
    model = small_model(tmp_path / "model", 3, hop=5, features="mav")
    with pytest.raises(api.ArmletError, match=r"at 9600 baud: they need 5\d{4}\."):
        api.build(model, tmp_path / "build", "nucleo-f446re", baud=9600)
