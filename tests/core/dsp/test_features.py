"""Each feature: against its definition, against MATLAB, and in integers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg
from support.common import EVERY_FEATURE, hard_frames, make_pipeline, public_recordings, write_csv

from armlet import api
from armlet.core.dsp.features import SETS
from armlet.core.dsp.features.windows import Windows
from armlet.core.recipes import recipes
from armlet.core.recordings.recording import Dataset


def defined(tmp_path, samples, names, window=None, hop=None):
    settings = api.Settings(rate=1000, window=window or len(samples), hop=hop or 1, features=names)
    table = api.features(write_csv(tmp_path / "signal.csv", samples), settings)
    return dict(zip(table.names, table.values.T, strict=True))


def test_worked_example(tmp_path):
    found = defined(tmp_path, [[3, -3], [-4, 4], [5, -5], [0, 0], [-5, 5]], "mav,wl,zc,ssc,rms,log_mav,corr")
    expected = {"mav_ch1": 3.4, "wl_ch1": 26, "zc_ch1": 2, "ssc_ch1": 2, "rms_ch2": 15**0.5}
    expected |= {"log_mav_ch1": np.log((17 + 2) / 5), "corr_ch1_ch2": -75 / 76}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected)


def test_definitions_against_numpy_and_scipy(tmp_path):
    x = np.random.default_rng(0).normal(3, 20, 100).round()
    d, size, power = np.diff(x), np.abs(x), np.abs(np.fft.fft(x, 128)[:64] / 100) ** 2
    hz, amplitude, lags = np.arange(64) * 1000 / 128, np.sqrt(power), np.correlate(size, size, "full")[99:]
    expected = {
        "mean": x.mean(), "iemg": size.sum(), "ssi": x @ x, "var": x @ x / 100, "var_centred": x.var(),
        "std": x.std(), "rect_std": size.std(), "damv": np.abs(d).mean(), "dasdv": np.sqrt(d @ d / 99),
        "dasdv_centred": np.abs(d).std(), "min": x.min(), "max": x.max(), "ptp": np.ptp(x), "last": x[-1],
        "median": np.median(x), "q1": np.quantile(x, 0.25), "rect_q3": np.quantile(size, 0.75), "raw_7": x[6],
        "wamp:25": np.sum(np.abs(d) > 25), "wamp_mean": np.sum(np.abs(d) > np.abs(d).mean()),
        "zc:30": np.sum((x[1:] * x[:-1] < 0) & (np.abs(d) >= 30)),
        "ssc_flat:100": np.sum(-d[1:] * d[:-1] >= 100),
        "ssc:30": np.sum((d[1:] * d[:-1] < 0) & (np.maximum(np.abs(d[1:]), np.abs(d[:-1])) >= 30)),
        "mobility": d.std() / x.std(), "complexity": np.diff(d).std() * x.std() / d.var(),
        "acf2": x[2:] @ x[:-2] / (x @ x), "rect_ar2_2": -linalg.solve_toeplitz(lags[:2], lags[1:3])[1],
        "log_wl": np.log(np.abs(d).sum()), "log_std": np.log(x.std()), "ttp": power.sum(),
        "mnf": hz @ power / power.sum(), "mdf": hz[np.argmax(power.cumsum() > power.sum() / 2)],
        "band:100-250": power[(hz >= 100) & (hz < 250)].sum(), "band4of4": power[48:].sum(),
        "log_mnp": np.log(power.mean()), "power_q1": np.quantile(power, 0.25), "power_max": power.max(),
        "spectrum_wl": np.abs(np.diff(amplitude)).sum(), "spectrum_std": amplitude.std(),
    }  # fmt: skip
    found = defined(tmp_path, x[:, None], ",".join(expected))
    assert {name: found[f"{name}_ch1"][0] for name in expected} == pytest.approx(expected, rel=2e-3)


@pytest.mark.recordings
@pytest.mark.parametrize(
    ("name", "theirs", "factor"),
    [
        *((name, name.upper(), 1) for name in ("mav", "wl", "zc", "rms", "var", "dasdv", "wamp", "mnp")),
        ("iemg", "IAV", 1),
        ("ssc_flat", "SSC", 1),
        ("mnf", "MNF", 128 / 127),
        ("ar4", "AR", 1),
    ],
)
def test_matlab_agrees(name, theirs, factor, tmp_path):
    oracle = public_recordings("feature-oracle")
    found = defined(tmp_path, np.loadtxt(oracle / "emg_data_myo.csv", delimiter=","), name, 200, 25)
    by_channel = np.column_stack([found[key] for key in sorted(found, key=lambda key: key[-1])])
    expected = np.loadtxt(oracle / f"matlab_{theirs}.csv", delimiter=",")
    np.testing.assert_allclose(by_channel * factor, expected, rtol=1e-4, atol=2e-5 if name == "ar4" else 0)


def test_five_zero_minus_five_is_a_crossing_only_if_asked(tmp_path):
    found = defined(tmp_path, [[5, 5], [0, 0], [0, 0], [-5, 5]], "zc,zc_through")
    assert [values[0] for values in found.values()] == [0, 0, 1, 0]


@pytest.mark.parametrize(
    ("name", "nearest"), [("mva", "mav"), ("hudgens", "hudgins"), ("ar7", "ar"), ("zc:x", "zc")]
)
def test_an_unknown_feature_is_refused_with_the_nearest(name, nearest, recording):
    with pytest.raises(api.ArmletError, match=f"Unknown feature '{name}'. Did you mean '{nearest}"):
        api.features(recording, api.Settings(features=f"mav,{name}"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"features": "ar6", "window": 20}, "ar6_1 needs 7. Give a --window of 35 ms"),
        ({"features": "band:150-300"}, "holds no bin"),
        ({"features": "raw", "whole": True}, "vary in length"),
    ],
)
def test_a_feature_with_no_meaning_is_refused(settings, message, recording):
    with pytest.raises(api.ArmletError, match=message):
        api.features(recording, api.Settings(**settings))


def test_each_paper_has_its_set():
    counts = {
        "game-gestures": 7,
        "whole-gesture-features": 12,
        "raw-sample-classifiers": 1,
        "stroke-monitoring": 6,
    }
    assert {name: len(make_pipeline(1, features=name).columns) for name in counts} == counts
    assert set(recipes()) == {*counts, "daily-activities"}
    assert set(recipes()) <= set(SETS)


@pytest.mark.parametrize("window", [4, 41, 16383, 16384])
@pytest.mark.parametrize("value", [0, 20, 32767, -32768])
def test_integer_rms_of_a_constant_is_exact(value, window):
    pipeline = make_pipeline(1, window, window, "rms", offset=False, bits=16)
    assert pipeline.features(np.full((window, 1), value, np.int16)).tolist() == [[abs(value)]]


def test_silence_gives_zero_by_definition_and_in_integers():
    names = ",".join(name for name in EVERY_FEATURE if not name.startswith(("log_", "ssc_flat")))
    pipeline, silence = make_pipeline(2, 200, features=names), np.zeros((220, 2))
    assert not pipeline.features(silence.astype(np.int16)).any()
    assert not pipeline.float_features(silence).any()
    assert make_pipeline(1, 200, features="ssc_flat").features(np.zeros((200, 1), np.int16)) == 198


@pytest.mark.parametrize(
    ("window", "bits", "whole"),
    [(4, 8, False), (40, 10, False), (200, 14, False), (1024, 16, False), (90, 12, True)],
)
def test_each_integer_is_within_its_bound_and_tolerance(window, bits, whole):
    pipeline = make_pipeline(
        3, window, window // 3, ",".join(EVERY_FEATURE), offset=False, bits=bits, whole=whole
    )
    peak, time = 2 ** (bits - 1), np.arange(3 * window)[:, None]
    smooth = peak * np.sin(time * np.pi / window * [1, 2, 7]) ** 3  # The hardest for an AR model.
    frames = np.clip(np.vstack([hard_frames(pipeline), smooth.round()]), -peak, peak - 1).astype(np.int16)
    form, beyond = pipeline.form(pipeline.groups[0]), set()
    for part in np.array_split(frames, 60 if whole else 1):
        integers, reals = Windows(part, form), Windows(part.astype(float), form)
        for feature in dict(pipeline.columns):
            integer = feature.integer(integers)
            assert np.abs(integer).max() <= feature.bound(form), feature.name
            assert feature.bound(form) < 2**31, feature.name
            error = np.abs(integer * feature.step(form) - feature.real(reals))
            if (error > feature.tolerance(reals) + 1e-9 + 1e-12 * np.abs(feature.real(reals))).any():
                beyond.add(feature.name)
    assert not beyond


@pytest.mark.recordings
def test_on_real_emg_each_tolerance_is_small_against_the_features_own_spread():
    pipeline = make_pipeline(features=",".join(EVERY_FEATURE), offset=False)
    samples = np.vstack(
        [recording.samples[:800] for recording in api.read(public_recordings("myo4")).recordings]
    )
    integer, real = pipeline.features(samples.astype(np.int16)), pipeline.float_features(samples)
    errors = np.abs(integer - real).mean(0) / (real.std(0) + 1e-9)
    assert not {
        column.feature.name for column, error in zip(pipeline.columns, errors, strict=True) if error > 0.02
    }


def test_thresholds_are_in_the_files_units(recording, tmp_path):
    counts = api.read(recording).recordings[0]
    found = []
    for unit in (1, 1e-5):
        data = Dataset((replace(counts, samples=counts.samples * unit),), 200)
        settings = api.Settings(
            features=f"zc:{20 * unit:.6f},wamp:{30 * unit:.6f},ssc_flat:{100 * unit**2:g}", report=False
        )
        api.train(data, tmp_path / "model", settings)
        pipeline = api.load_model(tmp_path / "model").pipeline
        found.append(pipeline.features(pipeline.scale.frames(data.recordings[0].samples)))
    np.testing.assert_array_equal(*found)
    assert found[0].std(0).all()


def test_an_offset_changes_nothing():
    pipeline = make_pipeline(window=52, hop=5)
    frames = np.random.default_rng(0).integers(-100, 100, (900, 8))
    np.testing.assert_array_equal(pipeline.features(frames + 2048), pipeline.features(frames))
    kept = make_pipeline(offset=False)
    assert not np.array_equal(kept.features(frames + 300), kept.features(frames))


def test_a_decision_depends_on_no_later_sample():
    pipeline = make_pipeline(window=52, hop=5)
    frames = np.random.default_rng(0).integers(-100, 100, (300, 8))
    np.testing.assert_array_equal(pipeline.features(frames[:103]), pipeline.features(frames)[:11])
