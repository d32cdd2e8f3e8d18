"""Rare events: labels, windows, scores, the device's log, and the report."""

import json
import time
import zipfile
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from support.common import armlet, shared, write_csv
from support.rehabilitation import bursts, labels_at, native_events

from armlet import api
from armlet.core.dsp.timing import Timing
from armlet.core.model.event_file import read_entries
from armlet.core.model.events import Detector, Event, EventMerger, window_classes
from armlet.train.evaluation.detection import best_threshold
from armlet.train.evaluation.splits import splits
from armlet.train.experiment import Experiment, read_recordings

REACH, OTHER = [90, 60, 5, 0], [0, 10, 70, 90]
SETTINGS = api.Settings(rate=200, window=750, event="reach", features="log_mav,log_wl", report=False)


def day(reaches, others, seconds, seed=0):
    sizes = [REACH] * len(reaches) + [OTHER] * len(others)
    return bursts([*reaches, *others], sizes, 0.75, seconds, seed=seed)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder, reaches = tmp_path_factory.mktemp("events"), 3 + 5.0 * np.arange(16)
    labels = labels_at([*reaches, *reaches + 2.5], ["reach"] * 16 + ["wipe"] * 16, 0.75, 84)
    write_csv(folder / "day.csv", day(reaches, reaches + 2.5, 84), labels)
    return folder, api.train(folder / "day.csv", folder / "model", replace(SETTINGS, curve=True))


def test_a_window_needs_a_quarter_of_an_event_and_at_its_end_a_half():
    codes = np.repeat([0, 1, 0], [20, 12, 20])
    starts = np.flatnonzero(window_classes(Timing(100, 8, 1), codes))
    assert starts.tolist() == list(range(14, 29))  # 2 of 8 samples in, until 4 of 8 are left.


@pytest.mark.parametrize(
    "text",
    [
        "2\n5.5\n",
        "\ufeff# touched\r\ntime\r\n2,0\r\n\r\n5,5",
        "time_ms\n2000\n5500\n",
        "file;time\nday;2\nday;5,5\nx;1\n",
    ],
)
def test_time_stamps_label_what_comes_before_them(tmp_path, text):
    (tmp_path / "stamps.txt").write_text(text, encoding="utf-8")
    take = write_csv(tmp_path / "day.csv", day([], [], 7))
    for before, length in ((750, 150), (500, 100)):
        settings = api.Settings(rate=200, events=str(tmp_path / "stamps.txt"), before=before)
        (recording,) = api.read(api.Files(take, settings)).recordings
        assert list(recording.stretches()) == [("event", end - length, end) for end in (400, 1100)]


def test_windows_merge_across_a_lull_and_a_flicker_is_dropped():
    merger = EventMerger(Detector(0, pause=3, shortest=2), Timing(100, 40, 10))
    classes = [0, 1, 1, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 1]
    events = [merger.push(39 + 10 * n, code, 7 * n % 10) for n, code in enumerate(classes)]
    assert {n: event for n, event in enumerate(events) if event.duration} == {8: Event(40, 30, 7, 1)}
    assert merger.close() == Event(160, 10, 8, 1)


def test_the_threshold_is_the_best_for_f1():
    assert best_threshold(np.array([-9, -8, 1, 2, 3, 5, 6.0]), np.array([0, 0, 0, 0, 0, 1, 1])) == 4


def test_training_scores_events_on_blocks_that_share_no_sample(trained):
    folder, result = trained
    found = result.detection
    assert result.labels == ["not reach", "reach"]
    assert result.split == "block"
    assert (found.events, found.found, found.false_alarms) == (4, 4, 0)
    assert found.windows.f1 > 0.9
    assert 0.1 < found.delay < 0.35
    assert max(found.start_error, found.end_error) < 0.15
    assert [point.share for point in found.curve][-6:] == [0.1, 0.2, 0.3, 0.5, 0.8, 1]
    assert found.curve[-1].f1 == found.windows.f1
    examples = Experiment(
        read_recordings(folder / "day.csv", None, SETTINGS), SETTINGS, lambda *_: None
    ).examples
    for split in splits(examples, replace(SETTINGS, folds=5)):
        assert (
            np.abs(examples.positions[split.train, None] - examples.positions[split.test]).min() * 10 >= 150
        )


def test_the_test_does_not_choose_the_threshold_and_errors_are_counted(trained, tmp_path):
    folder, _ = trained
    labels = labels_at([3, 8, 18], ["reach"] * 3, 0.75, 36)  # The last is not made, and two others are.
    test = write_csv(tmp_path / "test.csv", day([3, 8, 25, 31], [13], 36, seed=1), labels)
    other = write_csv(tmp_path / "other.csv", day([3], [], 9, seed=2), labels[:1800])
    first, second = (api.train(folder / "day.csv", tmp_path / "m", SETTINGS, test=t) for t in (other, test))
    assert first.model_hash == second.model_hash
    found = api.evaluate(tmp_path / "m", test).detection
    assert found == second.detection
    assert (found.found, found.missed, found.false_alarms) == (2, 1, 2)
    assert found.false_alarms_an_hour == pytest.approx(200, rel=0.03)


def test_the_c_merges_as_the_reference_does(trained, tmp_path):
    model = api.load_model(trained[0] / "model")
    frames = model.pipeline.scale.frames(day([0.3, 2, 3, 4.2, 7, 11.9], [5], 12, seed=3))
    leads = np.diff(model.trace(frames).scores)
    # At the median, the class flickers.
    model = replace(
        model, decider=replace(model.decider, detector=Detector(int(np.quantile(leads, 0.3)), 2, 2))
    )
    events = model.play(frames)[1]
    assert len(events) > 3
    assert native_events(model, tmp_path, frames) == events


@pytest.fixture(scope="module")
def built(trained):
    folder, _ = trained
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ARMLET_CFLAGS", "-Werror -DEVENT_ROOM=8u")
        api.build(folder / "model", folder / "build", "emu-m0")
    return folder, write_csv(folder / "short.csv", day([1.5, 4.5], [3], 6, seed=4))


def test_verify_compares_events(built, monkeypatch):
    folder, short = built
    assert api.verify(folder / "model", short, firmware=folder / "build").passed
    monkeypatch.setattr("armlet.core.model.events.lead_and_lag", lambda timing: (38, 75))
    result = api.verify(folder / "model", short, firmware=folder / "build")
    assert not result.passed
    assert (result.first_mismatch.stage, result.first_mismatch.item) == (
        "event",
        "start",
    )


def test_the_board_counts_with_no_host_and_hands_its_log_over_once(built, tmp_path):
    folder, short = built
    log, expected = tmp_path / "log.csv", api.detect(folder / "model", short).events
    assert [event.time for event in expected] == pytest.approx([1.125, 4.125], abs=0.15)
    with api.emulate(folder / "build", api.Files(short, api.Settings(rate=200)), speed=40) as board:
        fetches, deadline = [], time.monotonic() + 60
        while len(fetches) < 2 or not any(fetch.lost for fetch in fetches):
            assert time.monotonic() < deadline
            time.sleep(0.5 * 2 ** len(fetches))
            fetches.append(api.log(log, board.port))
    entries = read_entries(log)
    assert (
        len(entries)
        == sum(fetch.events for fetch in fetches)
        == fetches[-1].total - sum(e.lost for e in entries)
    )
    numbers = np.cumsum([1 + entry.lost for entry in entries]) - 1
    assert [entry.sample / 200 for entry in entries] == pytest.approx(1.125 + 3 * numbers, abs=0.2)
    assert np.median([entry.peak for entry in entries]) == pytest.approx(expected[0].peak, rel=0.15)
    assert abs(entries[-1].time - datetime.now().astimezone()) < timedelta(minutes=1)


def test_the_report_counts_by_hour_and_day(built, tmp_path):
    folder, short = built
    api.detect(folder / "model", short, tmp_path / "a.csv", start="2025-03-01T23:59:57")
    (tmp_path / "b.csv").write_text("Time;Duration;Peak;Label;Lost\n2025-03-04 09:10;1,5;40;<b>;3\n")
    logs = [tmp_path / name for name in ("a.csv", "b.csv", "a.csv")]
    summary = json.loads(armlet("report", *logs, "-o", tmp_path / "week.html", "--json").stdout)
    assert [day["events"] for day in summary["days"]] == [1, 1, 0, 1]
    assert summary["lost"] == 3
    assert np.flatnonzero(summary["hours"]).tolist() == [0, 9, 23]
    assert summary["days"][3]["seconds"] == 1.5
    assert "&lt;b&gt;" in (page := (tmp_path / "week.html").read_text())
    assert page.count("<img") == 3
    for row, message in [("soon,1,1,1", "line 2: 'soon'"), ("2025-03-04,1,1,2", "Upgrade")]:
        logs[1].write_text(f"time,duration,peak,version\n{row}\n")
        with pytest.raises(api.ArmletError, match=message):
            api.report(logs[1], tmp_path / "week.html")


def test_emg_and_accelerometer_of_a_mindrove_verify(tmp_path):
    """The stamps are model-labelled: the ends of the openings that `repetitions` finds."""
    with zipfile.ZipFile(shared("data/mindrove-aperture.zip")) as archive:
        (take := tmp_path / "take.csv").write_bytes(archive.read("13/4_11_25_09.csv"))
    stamps = "\n".join(str(r.start + 0.75) for r in api.repetitions(take).repetitions)
    (tmp_path / "take.events.csv").write_text(stamps)
    settings = api.Settings(
        accelerometer=True, features="stroke-monitoring", window=750, hop=100, highpass=20, report=False
    )
    result = api.run(take, tmp_path / "out", settings)
    assert result.training.inputs == 6 * 11
    assert "ssc_ch11" in result.training.features
    assert result.training.detection.found >= 2
    assert result.verification.passed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"event": "raech"}, "'reach'"),
        ({"segments": 3}, "Leave out"),
        ({"event": None, "curve": True}, "--event"),
    ],
)
def test_slips_are_named(trained, tmp_path, changes, message):
    with pytest.raises(api.ArmletError, match=message):
        api.train(trained[0] / "day.csv", tmp_path / "model", replace(SETTINGS, **changes))


def test_pairs_with_no_header_are_not_taken_for_time_stamps(tmp_path):
    (tmp_path / "day.events.csv").write_text("2,5\n")
    with pytest.raises(api.ArmletError, match="no header"):
        api.read(write_csv(tmp_path / "day.csv", day([], [], 7)), rate=200)
