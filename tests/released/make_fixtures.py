"""Have the installed Armlet write the stored formats into tests/fixtures, with what it makes of each.

The committed fixtures are those of 0.1.0. Never write them again with later code: they would then
prove nothing. This script records how they were made, and is the pattern for the next release's.
"""

import hashlib
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from released_support import (
    FIXTURES,
    REACHES,
    SEARCH,
    json_of,
    output_of,
    trace_table,
    write_bursts,
    write_reaches,
    write_study,
)

from armlet import api

MODELS = {
    "model-2-bayes": {"model": "bayes"},
    "model-2-qda": {"model": "qda"},
    "model-2-svm": {"model": "svm:kilobytes=1"},
    "model-2-knn": {"model": "knn:kilobytes=1"},
    "model-2-xgboost": {"model": "xgboost:rounds=3,depth=2"},
    "model-2-vote": {"model": "soft-vote:lda+forest:trees=3,depth=3"},
    "model-2-stack": {"model": "stack:lda+bayes"},
    "model-2-network": {"model": "compact:filters=4,hidden=none,steps=200", "features": "raw"},
    "model-2-filters": {"highpass": 20, "notch": 50, "group": ("3 features=mean,std envelope=10",)},
    "model-2-whole": {"whole": True, "window": 1000},
    "model-3-event": {"event": "reach", "window": 750},
    "model-3-segments": {"segments": 2},
    "model-3-activities": {"segments": 2, "find_activities": True, "unlabelled": "rest"},
    "model-3-trial": {"segments": 2, "features": "trial_mav,fft_rms"},
}

# People write these files, so they are text here. Between them, the boards have every key.
BOARDS = {
    "board-1-based": """\
version = 1
based_on = "blackpill-f411"
converter = { kind = "ads1299", select = "PB12", ready = "PB1", gain = 12, zero = 5, unit = 0.5 }
accelerometer = { select = "PB5", range_g = 4, unit = 2.0 }
serial = { baud = 460800 }
output = [
    { pin = "PB3", levels = { reach = 1 } },
    { pin = "PB7", pwm = true, effort = true, safe = 0.075, levels = { reach = 0.1, wipe = 0.05 } },
]
""",
    "board-1": """\
version = 1
description = "A board with no other behind it"
family = "stm32f4"
cpu = "cortex-m4"
flash_origin = 0x08000000
flash = 524288
ram_origin = 0x20000000
ram = 65536
qemu = "netduinoplus2"
pwm_hz = 100
safe_on = ["flat", "hum"]
clock = { crystal_hz = 8000000, is_driven = true }
serial = { tx = "PA2", rx = "PA3", baud = 230400, usb = ["0483:374b"], dtr = true, rts = true }
converter = { kind = "adc", pins = ["PA0", "PA1", "PA4"], zero = [2048, 2040, 2056], unit = [1, 1, 2] }
spi = { clock = "PB13", mosi = "PB15", miso = "PB14" }
output = [{ pin = "PB3", levels = { reach = 1 } }]

[flashing]
methods = ["openocd", "pyocd", "uf2"]
pyocd = "stm32f446re"
openocd = ["interface/stlink.cfg", "target/stm32f4x.cfg"]
uf2 = "STM32F4"
""",
}
RIG = """\
version = 1

[[board]]
name = "emulated"
firmware = "build-1"
emulator = "unicorn"

[[board]]
name = "by port"
port = "no-such-port"
baud = 460800
dtr = true
rts = false

[[board]]
serial = "NO-SUCH-SERIAL-NUMBER"
"""
DATASET = """\
version = 1
rate = 200
columns = ["ch1", "ch3"]
unit = "mV"
classes = ["reach", "wipe"]
pattern = "{subject}/{session}/{label}_{repetition}.csv"
"""
CONFIG = """\
rate = 200
window = 250
features = ["hudgins", "corr"]
classes = ["reach", "wipe"]
filter-order = 2
highpass = 20
model = "logistic:c=2"
effort = true
report = false

[[group]]
channels = "3"
features = ["mean", "std"]
lowpass = 10
"""


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())


def make_models(scratch):
    data = write_reaches(scratch / "reaches.csv", 12, seed=1)
    for name, options in MODELS.items():
        settings = {"rate": 200, "features": "log_mav,wl", "report": False} | options
        api.train(data, FIXTURES / name, api.Settings(**settings))
    output_of("aperture", scratch / "study", "-o", scratch / "out", *write_study(scratch / "study", 1))
    shutil.copytree(scratch / "out" / "wearer-s1", FIXTURES / "model-3-aperture", dirs_exist_ok=True)
    results = {}
    for name in [*MODELS, "model-3-aperture"]:
        decisions = output_of("predict", FIXTURES / name, REACHES)
        results[name] = {
            "hash": json.loads((FIXTURES / name / "model.json").read_bytes())["hash"],
            "decisions": len(decisions.splitlines()) - 1,
            "predict": hashlib.sha256(decisions.encode()).hexdigest(),
            "trace": hashlib.sha256(str(trace_table(FIXTURES / name).tolist()).encode()).hexdigest(),
        }
    for name in ("model-3-event", "model-3-activities"):
        results[name]["events"] = json_of("detect", FIXTURES / name, REACHES)["events"]
    return results


def make_boards(scratch):
    results = {}
    six_channels = write_bursts(scratch / "six.csv", [[90] * 6, [20] * 6] * 4, ["reach", "wipe"] * 4)
    settings = api.Settings(rate=250, features="mav", group=("4-6 features=mean",), effort=True, report=False)
    api.train(six_channels, FIXTURES / "model-2-six-channels", settings)
    for name, model in (("board-1", "model-3-event"), ("board-1-based", "model-2-six-channels")):
        write(FIXTURES / name / "board.toml", BOARDS[name])
        api.build(FIXTURES / model, scratch / name, FIXTURES / name)
        results[name] = {
            "model": model,
            "board": json.loads((scratch / name / "build.json").read_bytes())["board"],
        }
    return results


def make_datasets():
    folder = FIXTURES / "dataset-1"
    write(folder / "dataset.toml", DATASET)
    for seed, name in enumerate(["s1/monday/reach_1", "s1/monday/other_1", "s2/tuesday/wipe_1"]):
        path = write_bursts(folder / f"{name}.csv", [[50, 50, 50]], seed=seed)
        path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:61]))
    output_of("convert", folder, "-o", FIXTURES / "dataset-1-converted")
    keys = ["channels", "samples", "rate", "unit", "labels", "subjects", "sessions", "samples_by_label"]
    found = {name: json_of("inspect", FIXTURES / name) for name in ("dataset-1", "dataset-1-converted")}
    return {name: {key: figures[key] for key in keys} for name, figures in found.items()}


def make_search(scratch):
    found = json_of("search", REACHES, "-o", scratch / "search", *SEARCH)
    for name in ("search.jsonl", "best.toml"):
        write(FIXTURES / "search-1" / name, (scratch / "search" / name).read_text())
    return {"search-1": {"candidates": found["candidates"], "best": found["best"]}}


def make_configs():
    write(FIXTURES / "config-1.toml", CONFIG)
    results = {}
    for name in ("config-1.toml", "search-1/best.toml"):
        values = vars(api.Settings.load(FIXTURES / name))
        results[name] = {key: value for key, value in values.items() if value != getattr(api.Settings, key)}
    return results


def make_log(scratch):
    log = FIXTURES / "events-1.csv"
    output_of("detect", FIXTURES / "model-3-activities", REACHES, "--start", "2025-03-03T23:59:52", "-o", log)
    return {"events-1.csv": json_of("report", log, "-o", scratch / "week.html")}


def main():
    write_reaches(REACHES, 4)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        results = make_models(scratch)
        api.build(FIXTURES / "model-3-event", FIXTURES / "build-1", "emu-m0", "gcc")
        # The debugging information holds the paths of the computer that built it.
        elf = FIXTURES / "build-1" / "firmware.elf"
        subprocess.run(["arm-none-eabi-objcopy", "--strip-debug", elf], check=True)
        write(FIXTURES / "rig-1.toml", RIG)
        results |= make_boards(scratch) | make_datasets() | make_search(scratch)
        results |= make_configs() | make_log(scratch)
    write(FIXTURES / "results-0.1.0.json", json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    main()
