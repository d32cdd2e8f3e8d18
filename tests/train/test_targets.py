"""Accuracy and counted cost on real recordings."""

import json
import subprocess
import sys

import pytest
from support.common import need_module, need_tool, shared

from armlet import api


@pytest.mark.parametrize("kind", ["lda", "mlp"])
def test_myo4_end_to_end(kind, tmp_path):
    data = shared("data/myo4")
    if kind == "mlp":
        need_module("tensorflow")
    result = api.run(data, tmp_path, api.Settings(rate=200, model=kind))
    assert result.training.accuracy >= 0.99
    assert abs(result.training.accuracy - result.training.float_accuracy) <= 0.003
    api.build(tmp_path, tmp_path / "m0", "emu-m0", "zig")
    for verified in (result.verification, api.verify(tmp_path, data, firmware=tmp_path / "m0")):
        assert (verified.decisions, verified.mismatches, verified.lost) == (9329, 0, 0)


@pytest.mark.parametrize(
    ("features", "cpu", "most"),
    [
        ("mav,wl,zc,ssc", "cortex-m4", 3400),
        ("mav,wl,zc,ssc", "cortex-m0plus", 8000),
        ("default", "cortex-m4", 13648),
    ],
)
def test_cost_of_a_decision(features, cpu, most, tmp_path):
    need_tool("arm-none-eabi-gcc")
    trained = api.train(
        shared("data/myo4"),
        tmp_path / "model",
        api.Settings(rate=200, features=features),
        board="emu-m4" if cpu == "cortex-m4" else "emu-m0",
    )
    api.export(tmp_path / "model", tmp_path / "c")
    meter = [sys.executable, shared("bench/cost.py"), "pipeline", tmp_path / "c", "--cpu", cpu]
    cost = json.loads(subprocess.check_output(meter))["cost"]
    assert cost <= most
    assert trained.cost == pytest.approx(cost, rel=0.08)


def test_uci_from_one_series_to_the_next(tmp_path):
    settings = api.Settings(per_wearer=True, split="session", hold_out="2", report=False)
    result = api.train(shared("data/uci-gestures.zip"), tmp_path, settings)
    assert len(result.wearers) == 31
    assert result.accuracy >= 0.95
