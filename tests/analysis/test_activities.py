"""Whole activities: the paper's features, pooling in bounded memory, and finding start and end."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from support.common import (
    assert_same_trace,
    hard_frames,
    make_pipeline,
    native_trace,
    reference_trace,
    write_csv,
)
from support.rehabilitation import bursts, native_events

from armlet import api
from armlet.core.dsp.gate import Gate
from armlet.core.dsp.pooling import pooled
from armlet.core.dsp.segments import SegmentedPipeline
from armlet.core.model.classifiers import Linear
from armlet.core.model.model import Model
from armlet.core.model.normaliser import Normaliser
from armlet.core.network.layout import blocks_of

GESTURE_MARK = 12345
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


def test_the_papers_features_follow_their_definitions(tmp_path):
    x = np.rint(np.random.default_rng(0).normal(3, 50, (20_011, 7)))  # Longer than any window may be.
    table = api.features(
        write_csv(tmp_path / "trial.csv", x),
        api.Settings(rate=1000, segments=100, features="daily-activities"),
    )
    assert table.values.shape == (1, 217 * 100)
    assert table.samples.tolist() == [20_010]
    signal = x[:, 4]
    spectrum = np.abs(np.fft.fft(signal))[:10_005] / np.sqrt(20_011)
    for segment in (0, 54, 99):
        t, a = (v[segment * len(v) // 100 : (segment + 1) * len(v) // 100] for v in (signal, spectrum))
        r, p = np.abs(t), a**2
        lags = np.correlate(r - r.mean(), r - r.mean(), "full")[len(r) - 1 :]
        ar = solve_toeplitz(lags[:2], lags[1:3])
        expected = {
            "trial_mean": t.mean(), "trial_var": np.mean(t**2), "trial_mav": r.mean(), "trial_iemg": r.sum(),
            "trial_ssi": t @ t, "trial_rms": np.mean(t**2) ** 0.5, "trial_zc": np.sum(t[1:] * t[:-1] < 0),
            "trial_ar_1": ar[0], "trial_ar_2": ar[1], "trial_ar_constant": r.mean() * (1 - ar.sum()),
            "fft_mnp": p.mean(), "fft_ttp": p.sum(), "fft_ssi": a @ a, "fft_rms": p.mean() ** 0.5,
            "fft_var": a.var(),
        }  # fmt: skip
        for kind, own, whole, ranked in (("trial", t, signal, r), ("fft", a, spectrum, p)):
            steps, names = np.abs(np.diff(own)), ("min", "q1", "median", "q3", "max")
            expected |= {f"{kind}_{n}": np.quantile(ranked, at / 4) for at, n in enumerate(names)}
            expected |= {f"{kind}_std": ranked.std(), f"{kind}_wl": steps.sum()}
            expected[f"{kind}_wamp"] = np.sum(steps > np.abs(np.diff(whole)).mean())
        found = {n: table.values[0, table.names.index(f"{n}_seg{segment + 1}_ch5")] for n in expected}
        assert len(expected) == 31
        assert found == pytest.approx(expected)


def test_the_papers_model_runs_on_the_host_and_says_why_not_on_a_board(chores, tmp_path):
    settings = replace(
        SETTINGS, segments=10, features="daily-activities", scaling="minmax", model="svm", folds=3
    )
    result = api.train(chores, tmp_path / "model", replace(settings, report=True))
    assert result.accuracy == result.float_accuracy == 1
    assert result.inputs == 31 * 4 * 10
    assert api.evaluate(tmp_path / "model", chores).accuracy == 1
    assert "host only" in result.notes[-1]
    assert [block.shape for block in blocks_of(api.load_model(tmp_path / "model").pipeline.columns)] == [
        (10, 124)
    ]
    with pytest.raises(api.ArmletError, match="daily-activities-device"):
        api.export(tmp_path / "model", tmp_path / "c")


@pytest.mark.parametrize("windows", [1, 3, 19, 20, 21, 333, 5000])
def test_pooling_is_the_mean_over_each_segment(windows):
    rows = np.linspace(-1e6, 2e6, windows)[:, None].round()
    exact = np.repeat(rows, 5).reshape(5, -1).mean(1, keepdims=True)
    assert pooled(rows, 5) == pytest.approx(exact, abs=1e-6 if windows < 20 else 0.01 * 3e6)
    assert pooled(rows.astype(np.int64), 5) == pytest.approx(pooled(rows, 5), abs=6)


def test_the_gate_bridges_lulls_and_drops_twitches():
    activation = np.array([0, 6, 9, 6, 0, 0, 6, 0, 0, 0, 6, 9, 0, 0, 0, 9, 9, 0])
    found = Gate(onset=8, offset=5, pause=3, shortest=2).activities(activation)
    assert [(each.windows.tolist(), each.ended) for each in found] == [([2, 3, 6], 9), ([15, 16], None)]


def any_model(pipeline):
    random, bounds = np.random.default_rng(0), [feature.bound(form) for feature, form in pipeline.formats()]
    normaliser = Normaliser.of(np.zeros(len(bounds)), np.array(bounds) / 4, bounds, 80.0, 8)
    weights = random.integers(-127, 128, (3, len(bounds))).astype(np.int8)
    return Model(
        pipeline, normaliser, Linear(weights, np.zeros(3, np.int32), (0, 1), score_unit=1e-3), ("a", "b", "c")
    )


@pytest.mark.parametrize("step", [1, 7])
def test_the_c_pools_as_the_reference_does(tmp_path, step):
    """With every column, and with a selection."""
    windowed = make_pipeline(2, 21, 6, "mean,ssi,zc,log_mav,corr,mnf,rect_q1,ar2", bits=14)
    pipeline = SegmentedPipeline.over(windowed, 3)
    model = any_model(pipeline.keeping(range(0, len(pipeline.columns), step)))
    frames, mark = np.tile(hard_frames(windowed), (9, 1)), np.full((1, 2), GESTURE_MARK, np.int16)
    trials = [frames[at:][:length] for at, length in enumerate([21, 20, 33, 87, 93, 94, 700, 3000])]
    native = native_trace(model, tmp_path, np.vstack([part for trial in trials for part in (trial, mark)]))
    expected = np.vstack([reference_trace(model, trial) for trial in trials if len(trial) >= 21])
    expected[:, 0] = np.delete(np.cumsum([*map(len, trials)]), 1) - 1
    assert_same_trace(native, expected, model)


def test_integers_keep_to_the_definition():
    pipeline = SegmentedPipeline.over(make_pipeline(4, features="mav,rms,zc,log_mav", offset=False), 4)
    samples = bursts([2, 6], [60, 90], 2, 9)
    assert pipeline.features(samples.astype(np.int16)) == pytest.approx(
        pipeline.float_features(samples), rel=3e-3
    )


def test_segments_tell_what_one_mean_cannot_and_verify(chores, tmp_path):
    assert api.train(chores, tmp_path / "one", replace(SETTINGS, segments=1, folds=4)).accuracy < 0.9
    result = api.run(chores, tmp_path / "out", replace(SETTINGS, report=True), board="emu-m0")
    assert result.training.accuracy == 1
    assert result.training.cost > 1000
    assert result.verification.passed
    assert result.verification.decisions == 24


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
    frames = model.pipeline.scale.frames(
        api.read(chores).recordings[0].samples[:2700]
    )  # It ends in the third.
    assert len(expected := model.play(frames)[1]) == 3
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
