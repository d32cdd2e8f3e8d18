"""Real boards' images in their emulators."""

import contextlib
import itertools
import time

from armlet import api
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate
from armlet.hostlink.emulator.chips.rp2040js import find_rp2040js
from support.common import need, need_tool

SPARE_PINS = {
    "blackpill-f411": {"select": "PB12", "ready": "PB1", "other": "PB5", "plain": "PB3", "pwm": "PB7"},
    "nrf52840-dk": {"select": "P1.12", "ready": "P1.11", "other": "P1.10", "plain": "P1.01", "pwm": "P1.02"},
    "pico": {"select": "GP17", "ready": "GP20", "other": "GP21", "plain": "GP14", "pwm": "GP15"},
}
"""One board of each family."""


def need_emulator(board):
    if board.startswith("pico"):
        need(find_rp2040js(), "rp2040js: see .ci/run")
    if board == "stm32f405":
        need_tool("qemu-system-arm")


def signal(channels, rate=200, seconds=1.0):
    return Dataset((simulate(channels, rate, repetitions=1, seconds=seconds / 5),), rate)


def small_model(folder, channels, rate=200, **settings):
    data = Dataset((simulate(channels, rate, repetitions=4, seconds=1),), rate)
    api.train(data, folder, api.Settings(report=False, **settings))
    return folder


def own_board(folder, based_on, text):
    folder.mkdir(exist_ok=True)
    lines = f'version = 1\nbased_on = "{based_on}"\n' + text.format(**SPARE_PINS.get(based_on, {}))
    (folder / "board.toml").write_text(lines, encoding="utf-8")
    return folder


def watch(port, count):
    with contextlib.closing(api.monitor(port)) as decisions:
        return list(itertools.islice(decisions, count))


def assert_plays(emulator, model, data):
    expected = api.predict(model, data).decisions
    live = watch(emulator.port, len(expected))
    assert len({d.label for d in expected}) > 2
    assert not live[-1].dropped
    assert [(d.sample, d.label, d.confidence) for d in live] == [
        (p.sample, p.label, p.confidence) for p in expected
    ]


def comes_true(condition):
    deadline = time.monotonic() + 40
    while not (is_true := condition()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return is_true
