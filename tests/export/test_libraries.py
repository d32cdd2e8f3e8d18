"""The Arduino and CMake forms, and what all forms do with a folder. All data is simulated."""

import json
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.avr import simulate_avr
from support.common import (
    STRICT,
    SUPPORT,
    assert_same_trace,
    contents,
    hard_frames,
    make_pipeline,
    need,
    need_tool,
    random_model,
    reference_trace,
)

from armlet import api
from armlet.core.model.folder import save_model
from armlet.core.model.postprocessing import PostProcessor
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate

SKETCH = Path("examples/Decide/Decide.ino")
HARDWARE = Path("/usr/share/arduino/hardware")
CYCLES_A_SECOND = 16_000_000


def build_sketch(library, board, folder):
    need_tool("arduino-builder")
    need((HARDWARE / "arduino" / "avr").is_dir(), "arduino-core-avr")
    folder.mkdir()
    command = ["arduino-builder", "-compile", "-warnings", "all", "-fqbn", f"arduino:avr:{board}"]
    command += ["-hardware", HARDWARE, "-hardware", "/usr/share/arduino-builder", "-tools", "/usr/bin"]
    # Debian's core needs this, which the <float.h> of its compiler keeps from C++.
    command += ["-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"]
    command += ["-libraries", library.parent, "-build-path", folder, library / SKETCH]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    complaints = (done.stdout + done.stderr).splitlines()
    assert not [line for line in complaints if "warning" in line.lower() and "cores/arduino" not in line]
    return folder / "Decide.ino.elf"


def assert_on_time_and_right(done, model, counts):
    trace = model.trace(counts)
    expected = [
        f"{trace.samples[at]}\t{model.label_of(trace.classes[at])}\t{100 * trace.confidences[at] >> 15}%"
        for at in np.flatnonzero(np.diff(trace.classes, prepend=255))
    ]
    assert done.stdout.decode().splitlines() == expected
    assert len(expected) >= 5
    samples_due = 200 * int(done.stderr) // CYCLES_A_SECOND  # By the time of the last conversion.
    assert samples_due == len(counts)


def test_the_sketch_samples_on_time_and_decides_as_the_reference_on_a_mega(folder, tmp_path):
    library, model = tmp_path / "libraries" / "Armlet", tmp_path / "model"
    recording = simulate(repetitions=4, seconds=0.6)
    ten_bits = np.clip(recording.samples // 4, 0, 1023)
    api.train(Dataset((replace(recording, samples=ten_bits),), 200), model, api.Settings(report=False))
    api.export(model, library, form="arduino")
    image = build_sketch(library, "mega:cpu=atmega2560", tmp_path / "build")
    counts = ten_bits[:605].astype("<i2")
    done = simulate_avr(folder, "atmega2560", image, counts.tobytes())
    assert_on_time_and_right(done, api.load_model(model), counts)


def test_the_sketch_samples_by_the_clock_where_it_knows_no_timer(folder, tmp_path):
    library, model = tmp_path / "libraries" / "Armlet", random_model(make_pipeline(2, 8, 4, "zc,ssc"))
    save_model(model, tmp_path / "model")
    api.export(tmp_path / "model", library, form="arduino")
    (library / SKETCH).write_text((library / SKETCH).read_text().replace("defined(__AVR__)", "0"))
    counts = np.random.default_rng(0).integers(0, 1024, (102, 2), np.int16)
    done = simulate_avr(
        folder, "atmega328p", build_sketch(library, "uno", tmp_path / "build"), counts.tobytes()
    )
    assert_on_time_and_right(done, model, counts)


def test_a_model_too_slow_for_an_uno_says_so(folder, tmp_path):
    pipeline = make_pipeline(2, 32, 1, "mnf,mdf")
    model = replace(random_model(pipeline, 2), labels=('"%s\\', "握拳"), decider=PostProcessor(hold=2))
    save_model(model, tmp_path / "model")
    api.export(tmp_path / "model", tmp_path / "libraries" / "Armlet", form="arduino")
    image = build_sketch(tmp_path / "libraries" / "Armlet", "uno", tmp_path / "build")
    counts = np.random.default_rng(0).integers(0, 1024, (100, 2), np.int16)
    printed = simulate_avr(folder, "atmega328p", image, counts.tobytes()).stdout.decode()
    assert "Too slow: dropped " in printed
    assert any(f"\t{label}\t" in printed for label in model.labels)


def test_the_manifests_have_what_arduino_and_platformio_require(model, tmp_path):
    api.export(model, tmp_path, form="arduino")
    lines = (tmp_path / "library.properties").read_text().splitlines()
    properties = dict(line.split("=", 1) for line in lines if not line.startswith("#"))
    required = {"name", "version", "author", "maintainer", "sentence", "paragraph", "url"}
    manifest = json.loads((tmp_path / "library.json").read_text())
    assert required <= set(properties)
    assert (tmp_path / "src" / properties["includes"]).is_file()
    assert (manifest["name"], manifest["version"]) == (properties["name"], properties["version"])
    assert len(manifest["description"]) <= 255


APPLICATION = """cmake_minimum_required(VERSION 3.20)
project(application C)
add_executable(trace {harness})
{use}
"""
AS_SUBDIRECTORY = """add_subdirectory("my model")
target_link_libraries(trace PRIVATE armlet::armlet)"""
AS_ZEPHYR_MODULE = """set(CONFIG_ARMLET y)
macro(zephyr_library_named name)
    add_library(${name} STATIC)
    set(current ${name})
    target_link_libraries(trace PRIVATE ${name})
endmacro()
function(zephyr_library_sources)
    target_sources(${current} PRIVATE ${ARGN})
endfunction()
function(zephyr_include_directories path)
    target_include_directories(${current} PUBLIC ${path})
endfunction()
add_subdirectory("my model/zephyr")"""
"""With stand-ins for the three commands of Zephyr's that the module calls."""


@pytest.mark.parametrize("use", [AS_SUBDIRECTORY, AS_ZEPHYR_MODULE], ids=["cmake", "zephyr"])
def test_a_cmake_project_links_it_and_gets_the_same_bits(use, model, tmp_path):
    need_tool("cmake")
    api.export(model, tmp_path / "my model", form="cmake")
    harness = (SUPPORT / "c" / "trace.c").as_posix()
    (tmp_path / "CMakeLists.txt").write_text(APPLICATION.format(harness=f'"{harness}"', use=use))
    for step in (["-Werror=dev", "-B", "build", f"-DCMAKE_C_FLAGS={' '.join(STRICT)}"], ["--build", "build"]):
        subprocess.run(["cmake", *step], cwd=tmp_path, check=True)
    loaded = api.load_model(model)
    frames = hard_frames(loaded.pipeline)
    expected = reference_trace(loaded, frames)
    output = subprocess.check_output(tmp_path / "build" / "trace", input=frames.tobytes())
    assert_same_trace(np.frombuffer(output, np.int32).reshape(expected.shape), expected, loaded)


@pytest.mark.parametrize(("form", "starter"), [("arduino", SKETCH), ("micropython", Path("main.py"))])
def test_a_second_export_replaces_its_own_files_and_keeps_the_users(form, starter, model, tmp_path):
    small, out = tmp_path / "small", tmp_path / "out"
    save_model(random_model(make_pipeline(2, features="mav")), small)
    api.export(small, tmp_path / "fresh", form=form)
    api.export(model, out, form=form)
    api.export(small, out, form=form)
    assert contents(out) == contents(tmp_path / "fresh")

    edited = (out / starter).read_bytes() + b"\n"
    (out / starter).write_bytes(edited)
    (out / "notes.txt").write_text("mine")
    assert starter.as_posix() not in api.export(model, out, form=form).files
    assert (out / starter).read_bytes() == edited
    assert (out / "notes.txt").exists()

    (out / starter).write_text("a program of my own")
    before = contents(out)
    with pytest.raises(api.ArmletError, match="is in the way"):
        api.export(small, out, form=form)
    assert contents(out) == before


def test_an_unknown_form_and_a_bare_network_are_refused(model, tmp_path):
    with pytest.raises(api.ArmletError, match="Did you mean 'arduino'"):
        api.export(model, tmp_path / "out", form="ardunio")
    with pytest.raises(api.ArmletError, match="--as cmake takes a model folder"):
        api.export(tmp_path / "net.tflite", tmp_path / "out", form="cmake")
    assert not (tmp_path / "out").exists()
