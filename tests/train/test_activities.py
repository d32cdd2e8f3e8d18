"""Training on whole activities, and a board that finds their start and end."""

from dataclasses import replace

import numpy as np
import pytest
from support.common import (
    write_csv,
)
from support.rehabilitation import bursts, native_events

from armlet import api
from armlet.core.dsp.gate import Gate
from armlet.core.network.layout import blocks_of

SETTINGS = api.Settings(rate=200, segments=3, features="log_mav,log_wl", report=False)


@pytest.fixture(scope="module")
def chores(tmp_path_factory):
    """Two activities of 1 to 3 s that differ only in the order of their halves."""
    times, widths, names = 3 + 5.0 * np.arange(24), np.resize([1, 3, 2, 2.6, 1.4], 24), ["pour", "lift"] * 12
    samples, labels = bursts([], [], 1, 122), np.full(122 * 200, "", object)
    for number, (time, width, name) in enumerate(zip(times, widths, names, strict=True)):
        span = slice(round(200 * (time - width / 2)), round(200 * (time + width / 2)))
        early, late = np.array_split(samples[span], 2)
        early[:, number % 2] *= 20
        late[:, 1 - number % 2] *= 20
        labels[span] = name
    return write_csv(tmp_path_factory.mktemp("chores") / "chores.csv", samples, labels.tolist())


def test_the_papers_model_runs_on_the_host_and_says_why_not_on_a_board(chores, tmp_path):
    settings = replace(
        SETTINGS, segments=10, features="daily-activities", scaling="minmax", model="svm", folds=3
    )
    result = api.train(chores, tmp_path / "model", replace(settings, report=True))
    assert result.accuracy == 1
    assert result.float_accuracy == 1
    assert result.inputs == 31 * 4 * 10
    assert api.evaluate(tmp_path / "model", chores).accuracy == 1
    assert "host only" in result.notes[-1]
    assert [block.shape for block in blocks_of(api.load_model(tmp_path / "model").pipeline.columns)] == [
        (10, 124)
    ]
    with pytest.raises(api.ArmletError, match="daily-activities-device"):
        api.export(tmp_path / "model", tmp_path / "c")


@pytest.mark.slow
def test_segments_tell_what_one_mean_cannot_and_verify(chores, tmp_path):
    assert api.train(chores, tmp_path / "one", replace(SETTINGS, segments=1, folds=4)).accuracy < 0.9
    result = api.run(chores, tmp_path / "out", replace(SETTINGS, report=True), board="emu-m0")
    assert result.training.accuracy == 1
    assert result.training.cost > 1000
    assert result.verification.passed
    assert result.verification.decisions == 24


@pytest.mark.slow
def test_the_board_finds_start_and_end_by_itself(chores, tmp_path, monkeypatch):
    result = api.run(chores, tmp_path / "out", replace(SETTINGS, find_activities=True))
    found = result.training.detection
    assert (found.found, found.missed, found.false_alarms) == (24, 0, 0)
    assert max(found.start_error, found.end_error) < 0.15
    assert result.training.accuracy == 1
    assert result.verification.passed
    assert result.verification.decisions == 24
    events = api.detect(tmp_path / "out", chores).events
    assert [event.label for event in events] == ["pour", "lift"] * 12
    assert [event.duration for event in events[:3]] == pytest.approx([1, 3, 2], abs=0.3)
    model = api.load_model(tmp_path / "out")
    samples = api.read(chores).recordings[0].samples[:2700]  # They end within the third activity.
    frames = model.pipeline.scale.frames(samples)
    expected = model.play(frames)[1]
    assert len(expected) == 3
    assert native_events(model, tmp_path, frames) == expected
    activities = Gate.activities
    monkeypatch.setattr(Gate, "activities", lambda *arguments: activities(*arguments)[:-1])
    assert "reference none" in api.verify(tmp_path / "out", chores, firmware=tmp_path / "out").problems[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"segments": None, "find_activities": True}, "needs --segments"),
        ({"features": "daily-activities", "find_activities": True}, "daily-activities-device"),
        ({"features": "raw"}, "raw samples"),
        ({"features": "daily-activities", "segments": 400}, "fewer --segments"),
        ({"find_activities": True, "onset": 900}, "lower --onset"),
    ],
)
def test_slips_are_named(chores, tmp_path, changes, message):
    with pytest.raises(api.ArmletError, match=message):
        api.train(chores, tmp_path / "model", replace(SETTINGS, **changes))
