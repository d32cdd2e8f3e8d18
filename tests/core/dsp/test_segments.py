"""Whole activities: the paper's features, pooling in bounded memory, and the gate."""

import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from support.common import (
    GESTURE_MARK,
    assert_same_trace,
    hard_frames,
    make_pipeline,
    native_trace,
    reference_trace,
    write_csv,
)
from support.rehabilitation import bursts

from armlet import api
from armlet.core.dsp.gate import Gate
from armlet.core.dsp.pooling import pooled
from armlet.core.dsp.segments import SegmentedPipeline
from armlet.core.model.classifiers import Linear
from armlet.core.model.model import Model
from armlet.core.model.normaliser import Normaliser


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


@pytest.mark.parametrize("windows", [1, 3, 19, 20, 21, 333, 5000])
def test_pooling_is_the_mean_over_each_segment(windows):
    rows = np.linspace(-1e6, 2e6, windows)[:, None].round()
    exact = np.repeat(rows, 5).reshape(5, -1).mean(1, keepdims=True)
    assert pooled(rows, 5) == pytest.approx(exact, abs=1e-6 if windows < 20 else 0.01 * 3e6)
    assert pooled(rows.astype(np.int64), 5) == pytest.approx(pooled(rows, 5), abs=6)


def test_the_gate_bridges_pauses_and_drops_twitches():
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


@pytest.mark.slow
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
