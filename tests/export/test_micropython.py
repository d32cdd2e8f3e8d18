"""The MicroPython form: its bits, its link, its types, and its way onto a board. All data is simulated."""

import importlib.metadata
import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.common import (
    EVERY_FEATURE,
    assert_same_trace,
    contents,
    hard_frames,
    make_pipeline,
    need,
    need_module,
    need_tool,
    random_model,
    reference_trace,
    write_csv,
)
from support.micropython import exported, interpreted_trace, run_script, serving, word_trace
from support.models import DATA, frames_for, full_tree
from support.network_graphs import Network as ModelBuilder

from armlet import api
from armlet.core.dsp.conditioning import Conditioning
from armlet.core.dsp.features import parse_features
from armlet.core.dsp.pipeline import Group, columns_of
from armlet.core.model.classifiers import Network
from armlet.core.model.folder import model_hash
from armlet.core.model.postprocessing import PostProcessor
from armlet.core.target import protocol
from armlet.export.micropython.feature_tables import FeatureTables, is_covered
from armlet.hostlink.flashing import mpremote
from armlet.hostlink.link.client import connect
from armlet.hostlink.link.frames import encode
from armlet.train.effort import fit_effort
from armlet.train.learners.trees import plant

COVERED = ",".join(f.name for f in parse_features(",".join(EVERY_FEATURE)) if is_covered(f))
SHAPES = {
    "default": {},
    "loud": {"channels": 3, "window": 52, "hop": 5, "bits": 14, "shift": 2, "features": COVERED},
    "quiet": {"channels": 2, "window": 32, "hop": 8, "bits": 8, "features": COVERED},
    "short": {"channels": 2, "window": 3, "hop": 1, "features": COVERED},
    "gaps": {"channels": 2, "window": 7, "hop": 12, "offset": False, "bits": 15, "features": COVERED},
    "every sample": {"channels": 1, "window": 1, "hop": 1, "features": "mav,rms"},
    "long": {"channels": 2, "window": 1025, "hop": 400, "bits": 15, "features": "default,ssi"},
}
PIPED = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "bufsize": 0}
LABELS = ('"""\\', "{{ 1 }} %s \n#'", "握拳 é1 💪", "7", "__import__('os')")


def assert_exact(model, folder, frames=None, traces=(interpreted_trace, word_trace)):
    frames = hard_frames(model.pipeline) if frames is None else frames
    program, expected = exported(model, folder), reference_trace(model, frames)
    for trace in traces:
        assert_same_trace(trace(program, frames), expected, model)
    return expected


def with_network(model, *layers, seed=0):
    net = ModelBuilder((1, model.inputs), seed)
    x = net.input
    for layer in layers:
        x = layer(net, x)
    return replace(model, classifier=Network(net.tflite(net.softmax(net.dense(x, 5, activation=0)))))


def with_everything(model):
    """Rejection, vote, hold and effort. The pipeline must have `mav`."""
    trace = model.trace(hard_frames(model.pipeline))
    effort = fit_effort(trace.features, np.arange(len(trace.features)) % 5, model.pipeline)
    return replace(
        model, decider=PostProcessor(int(np.quantile(trace.confidences, 0.2)), 3, 2, effort), labels=LABELS
    )


def each_kind(channels):
    linear = random_model(make_pipeline(channels, features="default,hudgins,mean", bits=14))
    network = with_network(linear, lambda net, x: net.activation(net.dense(x, 9), "TANH"))
    trees = replace(
        linear, classifier=plant([full_tree(6, linear.inputs, seed) for seed in range(3)], 5, 0.01)
    )
    return {"linear": with_everything(linear), "network": network, "trees": trees}


@pytest.mark.parametrize("shape", SHAPES)
def test_features_equal_the_reference(shape, tmp_path):
    pipeline = make_pipeline(**SHAPES[shape])
    assert FeatureTables(pipeline).is_wide == (shape in ("loud", "gaps", "long"))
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


@pytest.mark.parametrize("kind", ["linear", "network", "trees"])
def test_it_passes_verify_with_the_heap_locked(kind, tmp_path):
    model = each_kind(8)[kind]
    program, data = exported(model, tmp_path), write_csv(tmp_path / "hard.csv", hard_frames(model.pipeline))
    (program / "counts").write_bytes(bytes(16 * 100))
    with serving(program, "pico", "1") as port:
        result = api.verify(tmp_path / "model", data, port=port)
        assert result.passed, result
        assert (result.decisions, result.bad_frames) == (63, 0), result
        with connect(port) as client:
            assert client.greet().labels == model.labels
        module = program / "armlet_model.py"
        module.write_text(module.read_text().replace("+ rise - log2_divisor", "+ rise - log2_divisor + 1"))
        assert api.verify(tmp_path / "model", data, port=port).first_mismatch.item == "log_mav_ch1"


def test_an_allocation_in_the_runtime_shows(tmp_path):
    program = exported(random_model(make_pipeline(2)), tmp_path)
    (program / "counts").write_bytes(bytes(4))
    runtime = program / "armlet_runtime.py"
    runtime.write_text(runtime.read_text().replace("run[_TICKS] += 1", "bytearray(4)"))
    with run_script(program, "pico", "1", **PIPED) as board:
        board.stdin.write(encode(protocol.START, run=1, replay=0, detail=0))
        assert board.wait(30)
        assert b"MemoryError" in board.stdout.read()


def play(model, folder, counts, burst):
    """The packets of a live run of main.py, until the line is quiet."""
    program = exported(model, folder)
    (program / "counts").write_bytes(counts.astype("<u2").tobytes())
    with serving(program, "pico", str(burst)) as port, connect(port) as client:
        client.start(replay=False, detail=False)
        packets = [client.receive(10), *iter(lambda: client.receive(0.5), None)]
    return [[p.fields for p in packets if p.message is kind] for kind in (protocol.DECISION, protocol.STATUS)]


@pytest.mark.parametrize("channels", [3, 10])
def test_the_timer_samples_the_converter(channels, tmp_path):
    model, counts = (
        random_model(make_pipeline(channels)),
        np.random.default_rng(0).integers(0, 4096, (450, channels)),
    )
    decisions, statuses = play(model, tmp_path, counts, 3)
    decided = [[fields[name] for name in ("sample", "class_index", "confidence")] for fields in decisions]
    assert decided == reference_trace(model, counts)[:, [0, 1, 3]].tolist()
    assert [fields["number"] for fields in decisions] == list(range(42))
    assert [(fields["next"], fields["dropped"]) for fields in statuses] == [(200, 0), (400, 0)]


def test_samples_that_find_no_room_are_counted(tmp_path):
    decisions, statuses = play(random_model(make_pipeline(2)), tmp_path, np.zeros((280, 2)), 40)
    assert (statuses[0]["next"], statuses[0]["dropped"]) == (248, 48)  # The queue holds 32 of each 40.
    assert decisions[0]["sample"] == 47


def test_bad_frames_are_counted_and_a_repeat_changes_nothing(tmp_path):
    program = exported(random_model(make_pipeline(2, 4, 4)), tmp_path)
    (program / "counts").touch()
    with serving(program, "pico", "0") as port, connect(port) as client:
        run = client.start(replay=True, detail=False)

        def answer(frame):
            return client.request(frame, lambda packet: packet.fields.get("run") == run).fields

        samples = encode(protocol.SAMPLES, b"\3\r" * 8, run=run, first=0)
        client.send(samples[:-3] + b"\0" + samples.replace(b"\r", b"\n", 1) + b"\0" + b"\3" * 999)
        assert answer(samples)["sample"] == 3
        assert answer(samples)["number"] == 0
        status = {"run": run, "next": 4, "dropped": 0, "bad_frames": 3}
        assert (
            client.request(
                encode(protocol.START, run=run, replay=1, detail=0), lambda p: "next" in p.fields
            ).fields
            == status
        )


def test_control_c_ends_it_after_noise_and_a_pause(tmp_path):
    program = exported(random_model(make_pipeline(2)), tmp_path)
    (program / "counts").touch()
    with run_script(program, "pico", "0", **PIPED) as board:
        board.stdin.write(b"AT\3")
        board.stdin.write(encode(protocol.STOP) + b"AT")
        heard = b""
        while heard.count(0) < 4:  # The greeting and the status.
            heard += board.stdout.read(1) or pytest.fail("it ended within a frame")
        for _ in range(20):
            time.sleep(0.7)
            if board.poll() is not None:
                break
            board.stdin.write(b"\3")
        assert board.poll() == 0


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
    with pytest.raises(api.ArmletError, match=named):
        exported(random_model(make_pipeline(2, **settings)), tmp_path)
    assert not (tmp_path / "py").exists()


def test_other_models_are_refused_by_name(tmp_path):
    api.train(DATA, tmp_path / "qda", api.Settings(model="qda", report=False))
    quadratic = api.load_model(tmp_path / "qda")
    with pytest.raises(api.ArmletError, match="the model qda"):
        exported(quadratic, tmp_path)
    recurrent = with_network(
        quadratic, lambda net, x: net.reshape(net.lstm(net.reshape(x, (1, 3, x.size // 3)), 4), (1, 12))
    )
    with pytest.raises(api.ArmletError, match="a network with lstm layers"):
        exported(recurrent, tmp_path)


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


def test_mpremote_deploys_it_keeps_the_boards_main_and_can_do_so_again(tmp_path):
    need_module("mpremote")
    board = tmp_path / "board"
    board.mkdir()
    (board / "main.py").write_text("print('mine')")
    (board / "counts").touch()
    with serving(board, "repl", "0") as port:
        for seed, notes in enumerate([["The board's own main.py is now main_1.py."], []]):
            model = random_model(make_pipeline(2, features="mav"), seed=seed)
            program = exported(model, tmp_path / "it's a folder")
            assert mpremote.deploy(program, port).notes == notes
            with connect(port) as client:
                assert client.greet().model_hash == model_hash(model)
    assert (board / "main_1.py").read_text() == "print('mine')"
    assert (board / "main_last.py").exists()


def test_a_dry_run_a_missing_port_and_a_damaged_folder(tmp_path):
    need_module("mpremote")
    model = random_model(make_pipeline(2))
    program, port = exported(model, tmp_path), str(tmp_path / "no port")
    assert mpremote.is_micropython_folder(program)
    assert not mpremote.is_micropython_folder(tmp_path / "model")
    planned = mpremote.deploy(program, port, dry_run=True)
    assert planned.model_hash == model_hash(model)
    assert sorted(planned.files) == sorted(map(str, contents(program)))
    with pytest.raises(api.ArmletError, match=r"failed to access.*plugged in"):
        mpremote.deploy(program, port)
    other = exported(random_model(model.pipeline, seed=1), tmp_path / "other")
    (other / "armlet_model.bin").replace(program / "armlet_model.bin")
    with pytest.raises(AssertionError, match="of another model"):
        interpreted_trace(program, hard_frames(model.pipeline))
    for folder, cause in ((program, "not all of one model"), (other, "has no armlet_model.bin")):
        with pytest.raises(api.ArmletError, match=cause):
            mpremote.deploy(folder, port, dry_run=True)
