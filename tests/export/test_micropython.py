"""The MicroPython model: its bits, what it refuses, and its types. All data is simulated."""

import importlib.metadata
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.common import (
    EVERY_FEATURE,
    assert_same_trace,
    hard_frames,
    make_pipeline,
    need,
    need_module,
    need_tool,
    random_model,
    reference_trace,
)
from support.micropython import (
    each_kind,
    exported,
    interpreted_trace,
    with_network,
    word_trace,
)
from support.models import DATA, frames_for

from armlet import api
from armlet.core.dsp.conditioning import Conditioning
from armlet.core.dsp.features import parse_features
from armlet.core.dsp.pipeline import Group, columns_of
from armlet.core.errors import ModelError, UsageError
from armlet.export.micropython.feature_tables import FeatureTables, is_covered

COVERED = ",".join(f.name for f in parse_features(",".join(EVERY_FEATURE)) if is_covered(f))
SHAPES = {
    "default": {},
    "wide": {"channels": 3, "window": 52, "hop": 5, "bits": 14, "shift": 2, "features": COVERED},
    "narrow": {"channels": 2, "window": 32, "hop": 8, "bits": 8, "features": COVERED},
    "short": {"channels": 2, "window": 3, "hop": 1, "features": COVERED},
    "gaps": {"channels": 2, "window": 7, "hop": 12, "offset": False, "bits": 15, "features": COVERED},
    "every sample": {"channels": 1, "window": 1, "hop": 1, "features": "mav,rms"},
    "long": {"channels": 2, "window": 1025, "hop": 400, "bits": 15, "features": "default,ssi"},
}


def assert_exact(model, folder, frames=None, traces=(interpreted_trace, word_trace)):
    frames = hard_frames(model.pipeline) if frames is None else frames
    program, expected = exported(model, folder), reference_trace(model, frames)
    for trace in traces:
        assert_same_trace(trace(program, frames), expected, model)
    return expected


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_features_equal_the_reference(shape, tmp_path):
    pipeline = make_pipeline(**SHAPES[shape])
    assert FeatureTables(pipeline).is_wide == (shape in ("wide", "gaps", "long"))
    assert_exact(random_model(pipeline), tmp_path)


def test_the_longest_window_at_full_scale(tmp_path):
    pipeline = make_pipeline(2, 16384, 8192, COVERED, offset=False, bits=15)
    assert_exact(random_model(pipeline), tmp_path, traces=[interpreted_trace])


@pytest.mark.parametrize(("seed", "kept"), [(0, 1), (1, 7), (2, 40)])
def test_groups_and_any_choice_of_columns(seed, kept, tmp_path):
    groups = Group((0, 2, 3), Conditioning(True, 0, 10)), Group((5, 1), Conditioning(False, 2, 14))
    columns = columns_of(parse_features("default,dcorr"), (0, 2, 3))
    columns += columns_of(parse_features("mean,log_corr"), (5, 1))
    pipeline = replace(make_pipeline(6, 23, 6), groups=groups, columns=columns)
    chosen = np.random.default_rng(seed).permutation(len(columns))[:kept]
    assert_exact(random_model(pipeline.keeping(chosen).rotated(seed)), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lda", "logistic", "tree", "forest:trees=10", "xgboost:rounds=5"])
def test_trained_models_with_rejection_vote_hold_and_effort(name, tmp_path):
    settings = api.Settings(model=name, reject=0.9, vote=3, hold=100, effort=True, report=False)
    api.train(DATA, tmp_path / "trained", settings)
    model = api.load_model(tmp_path / "trained")
    expected = assert_exact(model, tmp_path, frames_for(model))
    assert (expected[:, 1] != expected[:, 2]).any()
    assert len(set(expected[:, 4])) > 20


@pytest.mark.parametrize("seed", range(4))
def test_dense_networks(seed, tmp_path):
    layers = [
        lambda net, x: net.dense(x, 20, per_channel=bool(seed % 2), scale=3e-5 if seed == 3 else 0.03),
        lambda net, x: net.activation(net.dense(x, 7), "LEAKY_RELU"),
    ]
    model = with_network(random_model(make_pipeline(2, 8, 2, "hudgins")), *layers, seed=seed)
    assert len(np.unique(assert_exact(model, tmp_path)[:, 5:10])) > 5


def test_the_comparisons_can_fail(tmp_path):
    model = random_model(make_pipeline(2, bits=14))
    frames, program = hard_frames(model.pipeline), exported(model, tmp_path)
    expected, module = reference_trace(model, frames), program / "armlet_model.py"
    source = module.read_text()
    module.write_text(source.replace("(a & 0xFFFF) >> 14", "(a & 0xFFFF) << 4 >> 18"))
    assert_same_trace(interpreted_trace(program, frames), expected, model)  # 64 bits hide that overflow.
    with pytest.raises(AssertionError, match="acf1_ch1"):
        assert_same_trace(word_trace(program, frames), expected, model)
    module.write_text(source.replace("    _score()", "    _score()\n    bytearray(4)"))
    with pytest.raises(AssertionError, match="MemoryError"):
        interpreted_trace(program, frames)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"features": "mav,mnf,std,zc:3"}, "the features mnf, std, zc:3"),
        ({"features": "raw"}, "raw_12 and 28 more"),
        ({"notch": 50, "envelope": 3.0}, r"--notch\); --envelope"),
        ({"whole": True, "features": "mav"}, "--whole"),
        ({"gains": (9, 9), "bits": 16}, "--mvc; a signal of 16 bits"),
    ],
)
def test_other_pipelines_are_refused_by_name(settings, named, tmp_path):
    with pytest.raises(ModelError, match=named):
        exported(random_model(make_pipeline(2, **settings)), tmp_path)
    assert not (tmp_path / "py").exists()


def test_other_models_are_refused_by_name(tmp_path):
    api.train(DATA, tmp_path / "qda", api.Settings(model="qda", report=False))
    quadratic = api.load_model(tmp_path / "qda")
    with pytest.raises(ModelError, match="the model qda"):
        exported(quadratic, tmp_path)
    recurrent = with_network(
        quadratic, lambda net, x: net.reshape(net.lstm(net.reshape(x, (1, 3, x.size // 3)), 4), (1, 12))
    )
    with pytest.raises(ModelError, match="a network with lstm layers"):
        exported(recurrent, tmp_path)


def test_a_name_is_refused_and_a_renamed_module_works(linear, tmp_path):
    with pytest.raises(UsageError, match="--as micropython takes no --name"):
        api.export(linear, tmp_path, form="micropython", name="left")
    program, frames = exported(linear, tmp_path), hard_frames(linear.pipeline)
    for suffix in (".py", ".bin"):
        (program / f"armlet_model{suffix}").rename(program / f"left{suffix}")
    (program / "armlet_model.py").write_text("from left import *")
    assert_same_trace(interpreted_trace(program, frames), reference_trace(linear, frames), linear)


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """Between them they have every line of the templates."""
    models = each_kind(2) | {"narrow": random_model(make_pipeline(window=43))}
    return [exported(model, tmp_path_factory.mktemp(name)) for name, model in models.items()]


@pytest.mark.parametrize("core", ["armv6m", "armv7emsp", "xtensawin", "rv32imc"])
def test_it_compiles_for_the_cores_of_boards(core, programs, tmp_path):
    need_tool("mpy-cross")
    for path in [*programs[0].glob("*.py"), *(program / "armlet_model.py" for program in programs[1:])]:
        subprocess.run(["mpy-cross", f"-march={core}", "-o", tmp_path / "module.mpy", path], check=True)


@pytest.mark.slow
def test_its_types_agree_with_the_stubs(programs, tmp_path):
    need_module("basedpyright")
    stubs = Path(os.environ.get("MICROPYTHON_STUBS", Path(sys.prefix, "micropython-stubs")))
    need(
        any(importlib.metadata.distributions(name="micropython-rp2-stubs", path=[str(stubs)])),
        f"pip install --target {stubs} micropython-rp2-stubs",
    )
    (tmp_path / "wrong.py").write_text("import machine\nmachine.Timer(-1).init(hertz=200)\n")
    roots = [os.path.relpath(program, tmp_path) for program in programs]
    config = {
        "include": [*roots, "wrong.py"],
        "executionEnvironments": [{"root": root} for root in roots],
        "typeshedPath": str(stubs),
        "stubPath": str(stubs),
        "typeCheckingMode": "standard",
        "reportMissingModuleSource": False,
    }
    (tmp_path / "pyrightconfig.json").write_text(json.dumps(config))
    done = subprocess.run(
        [sys.executable, "-m", "basedpyright", "--outputjson"], cwd=tmp_path, capture_output=True
    )
    report = json.loads(done.stdout)
    assert report["summary"]["filesAnalyzed"] == 5 * len(programs) + 1
    assert {Path(fault["file"]).name for fault in report["generalDiagnostics"]} == {"wrong.py"}, report
