"""The generated C against the reference: natively under sanitizers, and as Thumb code."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from support import compile_natively, hard_frames, make_pipeline, need_compiler, random_model, write_csv

from armlet import api
from armlet.core.conditioning import Conditioning
from armlet.core.features import FEATURES, parse_features
from armlet.core.model_folder import save_model
from armlet.core.pipeline import Group


def drawn(seed):
    random = np.random.default_rng(seed)
    return {
        "channels": int(random.integers(2, 8)),
        "window": int(random.integers(4, 90)),
        "hop": int(random.integers(1, 40)),
        "features": ",".join(random.choice(list(FEATURES), random.integers(1, 7), replace=False)),
        "offset": bool(random.integers(2)),
        "shift": int(random.choice([0, 0, 1, 3])),
        "bits": int(random.integers(8, 17)),
    }


SHAPES = {
    "usual": {},
    "odd": {"channels": 3, "window": 52, "hop": 5, "bits": 14},
    "wide": {"channels": 3, "window": 200, "hop": 50, "bits": 14, "shift": 2},
    "sixteen bits": {"channels": 2, "offset": False, "bits": 16},
    "longest": {"channels": 2, "window": 16384, "hop": 4096, "offset": False, "bits": 16},
    "every sample": {"channels": 1, "window": 3, "hop": 1},
    "gaps": {"channels": 2, "window": 7, "hop": 12},
    "no overlap": {"channels": 2, "window": 20, "hop": 20, "bits": 15},
    **{f"drawn {seed}": drawn(seed) for seed in range(16)},
}


def native_trace(model, folder, frames):
    save_model(model, folder / "model")
    api.export(folder / "model", folder / "c")
    done = subprocess.run(
        compile_natively(folder / "c", "trace.c"), input=frames.tobytes(), capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    assert done.stderr.decode().splitlines() == list(model.labels)
    return np.frombuffer(done.stdout, np.int32)


def reference_trace(model, frames):
    trace = model.trace(frames)
    return np.column_stack(
        [trace.samples, trace.classes, trace.confidences, trace.scores, trace.features]
    ).ravel()


@pytest.mark.parametrize("shape", SHAPES)
def test_native_c_equals_the_reference(shape, tmp_path):
    model = random_model(make_pipeline(**SHAPES[shape]))
    frames = hard_frames(model.pipeline)
    expected = reference_trace(model, frames)
    assert len(expected)
    np.testing.assert_array_equal(native_trace(model, tmp_path, frames), expected)


@pytest.mark.parametrize("compiler", ["gcc", "zig"])
@pytest.mark.parametrize("board", ["emu-m4", "emu-m0"])
@pytest.mark.parametrize("shape", [name for name in SHAPES if name != "longest"][:15])
def test_thumb_code_equals_the_reference(shape, board, compiler, tmp_path):
    need_compiler(compiler)
    model = random_model(make_pipeline(**SHAPES[shape]))
    save_model(model, tmp_path / "model")
    api.build(tmp_path / "model", tmp_path / "build", board, compiler)
    data = write_csv(tmp_path / "hard.csv", hard_frames(model.pipeline))
    result = api.verify(tmp_path / "model", data, firmware=tmp_path / "build")
    assert result.passed and result.decisions > 10, result


@pytest.mark.parametrize("flags", ["-O0", "-Os", "-O3", "-DARMLET_PORTABLE"])
@pytest.mark.parametrize("compiler", ["gcc", "zig"])
def test_a_users_own_flags_give_the_same_bits(compiler, flags, tmp_path, monkeypatch):
    monkeypatch.setenv("ARMLET_CFLAGS", f"-Werror {flags}")
    test_thumb_code_equals_the_reference("usual", "emu-m4", compiler, tmp_path)


def test_groups_are_conditioned_apart(tmp_path):
    groups = (
        Group.of(Conditioning(True, 0, 10), parse_features("default"), [0, 2, 3]),
        Group.of(Conditioning(False, 2, 12), parse_features("mav,corr"), [1, 4]),
    )
    model = random_model(replace(make_pipeline(channels=5), groups=groups))
    frames = hard_frames(model.pipeline)
    np.testing.assert_array_equal(native_trace(model, tmp_path, frames), reference_trace(model, frames))


def test_the_network_equals_the_reference(mlp, recording, tmp_path):
    model = api.load_model(mlp)
    frames = np.vstack(
        [api.read(recording).recordings[0].samples.astype(np.int16), hard_frames(model.pipeline)]
    )
    np.testing.assert_array_equal(native_trace(model, tmp_path, frames), reference_trace(model, frames))


def test_labels_stay_text_and_one_wrong_count_shows(tmp_path):
    labels = ('*/ "x" \\', "??/ {{ 1 }} %s", "握拳 é1")
    model = replace(random_model(make_pipeline(channels=2), classes=3), labels=labels)
    frames = hard_frames(model.pipeline)
    native = native_trace(model, tmp_path, frames)
    frames[5, 0] += 1
    assert not np.array_equal(native, reference_trace(model, frames))
