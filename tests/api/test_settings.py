"""Settings from Python's own values."""

import json
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np
import pytest

from armlet import api
from armlet.core.options import names_in


@pytest.mark.parametrize(
    ("name", "value", "as_flag"),
    [
        ("features", ["mav", "zc:5"], "mav,zc:5"),
        ("bandpass", (20, 450.0), "20-450"),
        ("bandpass", np.array([0.5, 40]), "0.5-40"),
        ("channels", range(1, 4), "1,2,3"),
        ("channels", 2, "2"),
        ("columns", np.array(["biceps", "triceps"]), "biceps,triceps"),
        ("classes", (0, 1.0, np.int8(2)), "0,1,2"),
        ("unlabelled", 0, "0"),
        ("event", 7, "7"),
        ("label_column", np.int64(9), "9"),
        ("hold_out", ["s1", 2], "s1,2"),
        ("class_weights", {"rest": 2, 3: 0.5}, "rest=2,3=0.5"),
        ("group", "9-11 lowpass=10", ("9-11 lowpass=10",)),
        ("group", [{"channels": range(9, 12), "features": ["mean", "std"]}], ("9,10,11 features=mean,std",)),
        ("mvc", Path("grip.csv"), "grip.csv"),
        ("window", np.float32(250), 250.0),
        ("notch", 50.0, 50),
        ("refit", np.True_, True),
    ],
)
def test_a_python_value_is_the_same_as_its_flag(name, value, as_flag):
    settings = api.Settings(**{name: value})
    assert settings == api.Settings(**{name: as_flag})
    assert settings != api.Settings()
    assert json.dumps(asdict(settings)[name]) == json.dumps(as_flag)


def test_a_name_may_hold_commas_and_quotes():
    names = ["open, slowly", 'the "ok" sign', "rest"]
    assert names_in(api.Settings(classes=names).classes) == names


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("window", "200"),
        ("window", [200]),
        ("window", None),
        ("vote", 2.5),
        ("vote", True),
        ("features", [["mav"]]),
        ("features", {"mav": 1}),
        ("classes", [None]),
        ("model", object()),
        ("group", [3]),
        ("mvc", np.zeros((3, 2))),
    ],
)
def test_a_wrong_type_is_refused(name, value):
    with pytest.raises(api.UsageError, match=f"--{name} takes"):
        api.Settings(**{name: value})


def test_each_setting_is_documented():
    assert [spec.name for spec in fields(api.Settings) if f" {spec.name} (" not in api.Settings.__doc__] == []
