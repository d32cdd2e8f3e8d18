"""What the generated header says of the model, and its constants."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from harness.host_compiler import STRICT
from support.common import make_pipeline, need_tool, random_model

from armlet import api
from armlet.core.dsp.grouping import ChannelKind
from armlet.core.dsp.pipeline import Group
from armlet.core.dsp.timing import Timing

LABELS = {
    "rest": "REST",
    "Fist": "FIST_1",
    "fist": "FIST_2_2",
    "fist 2": "FIST_2",
    "open-hand": "OPEN_HAND_4",
    "open hand": "OPEN_HAND_5",
    "7": "7",
    "-7": "MINUS_7",
    "ARMLET_CLASSES": "ARMLET_CLASSES",
    "es": "ES",
    "pouce levé": "POUCE_LEVE",
    "握拳": "U63E1_U62F3",
    "💪": "U1F4AA",
    "*/": "UNNAMED_13",
    "??/\n": "UNNAMED_14",
    "x" * 99: "X" * 40 + "_15",
    "x" * 100: "X" * 40 + "_16",
}


def exported_header(model, folder):
    api.export(model, folder)
    return (folder / "armlet.h").read_text(encoding="ascii")


def comment_of(model, folder):
    """The description at the top, on one line."""
    return " ".join(exported_header(model, folder).partition("#ifndef")[0].replace("\n *", " ").split())


def values_of(expressions, folder):
    need_tool("cc")
    prints = "".join(f'printf("%d ", (int){expression});\n' for expression in expressions)
    (folder / "main.c").write_text(
        f'#include <stdio.h>\n#include "armlet.h"\nint main(void) {{\n{prints}}}\n'
    )
    subprocess.run(["cc", *STRICT, "main.c"], cwd=folder, check=True)
    return list(map(int, subprocess.check_output(folder / "a.out").split()))


def test_any_labels_give_distinct_constants(tmp_path):
    model = random_model(make_pipeline(2, features="mav"), len(LABELS))
    exported_header(replace(model, labels=tuple(LABELS)), tmp_path)
    constants = [f"ARMLET_CLASS_{name}" for name in LABELS.values()] + ["ARMLET_CLASSES"]
    assert values_of(constants, tmp_path) == list(range(len(LABELS) + 1))


@pytest.mark.parametrize("features", ["default,zc:2.5,band:20-60", "raw,last"])
def test_each_selected_feature_has_its_index(features, tmp_path):
    pipeline = make_pipeline(3, features=features)
    pipeline = pipeline.keeping(np.random.default_rng(0).permutation(len(pipeline.columns))[:30])
    exported_header(random_model(pipeline), tmp_path)
    names = [re.sub(r"\W", "_", column.name).upper() for column in pipeline.columns]
    assert values_of([f"ARMLET_FEATURE_{name}" for name in names], tmp_path) == list(range(30))


def test_a_raw_window_has_one_macro_for_each_channel(tmp_path):
    model = random_model(make_pipeline(8, 400, 100, "mav,raw"))
    assert exported_header(model, tmp_path).count("#define ARMLET_FEATURE_") == 8 + 8
    indices = values_of(["ARMLET_FEATURE_RAW_CH1(0)", "ARMLET_FEATURE_RAW_CH7(398 + 1)"], tmp_path)
    assert [model.pipeline.columns[index].name for index in indices] == ["raw_1_ch1", "raw_400_ch7"]


def test_the_segments_of_an_activity_share_a_macro(kinds, tmp_path):
    exported_header(kinds["activities"], tmp_path)
    (index,) = values_of(["ARMLET_FEATURE_CORR_CH1_CH3(1)"], tmp_path)
    assert kinds["activities"].pipeline.columns[index].name == "corr_seg2_ch1_ch3"


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ("effort", "Filters: offset removal Features: log_rms, log_damv, rms, zc, corr"),
        ("effort", "linear model stacked on (1) quadratic discriminant; (2) Gaussian naive Bayes; (3) "),
        ("effort", "confidence of 0.6; majority vote of 3 windows; a class must win 3 windows in a row"),
        ("events", 'Trained with: --model "lda"'),
        ("Voters2", "hard vote of (1) one-vs-one kernel SVM"),
        ("streaming", "20 samples, with a hop of 5"),
        ("streaming", "Features: raw Classifier: int8 network"),
    ],
)
def test_the_comment_says_what_the_model_is(kind, said, kinds, tmp_path):
    assert said in comment_of(kinds[kind], tmp_path)


@pytest.mark.parametrize(
    ("rate", "settings", "said"),
    [
        (200, {"highpass": 0.5, "filter_order": 2}, "Butterworth high-pass of order 2 at 0.5 Hz"),
        (2000, {"bandpass": "20-450"}, "order 4 at 20 Hz; Butterworth low-pass of order 4 at 450 Hz"),
        (4000, {"lowpass": 1500, "notch": 60, "harmonics": 3}, "at 1500 Hz; notch at 60, 120, 180 Hz"),
        (202.5, {"notch": 50}, "notch at 50, 100 Hz"),
        (1000, {"envelope": 3.0}, "rectifier; Butterworth low-pass of order 2 at 3 Hz"),
    ],
)
def test_the_filters_are_worked_back_from_their_coefficients(rate, settings, said, tmp_path):
    conditioning = ChannelKind((), api.Settings(**settings)).conditioning(rate, False)
    pipeline = make_pipeline(1, features="mav")
    pipeline = replace(pipeline, timing=Timing(rate, 40, 10), groups=(Group((0,), conditioning),))
    assert said in comment_of(random_model(pipeline), tmp_path)
