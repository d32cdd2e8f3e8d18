import numpy as np
import pytest
from support import hard_frames, make_pipeline, shared, write_csv

from armlet import api
from armlet.core.features import FEATURES


def defined(tmp_path, samples, names, window=None, hop=None):
    settings = api.Settings(rate=1000, window=window or len(samples), hop=hop or 1, features=names)
    table = api.features(write_csv(tmp_path / "signal.csv", samples), settings)
    return dict(zip(table.names, table.values.T, strict=True))


def test_worked_example(tmp_path):
    found = defined(tmp_path, [[3, -3], [-4, 4], [5, -5], [0, 0], [-5, 5]], "mav,wl,zc,ssc,rms,log_mav,corr")
    expected = {"mav_ch1": 3.4, "wl_ch1": 26, "zc_ch1": 2, "ssc_ch1": 2, "rms_ch2": 15**0.5}
    expected |= {"log_mav_ch1": np.log((17 + 2) / 5), "corr_ch1_ch2": -75 / 76}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("name", ["mav", "wl", "zc"])
def test_matlab_agrees(name, tmp_path):
    oracle = shared("data/feature-oracle")
    found = defined(tmp_path, np.loadtxt(oracle / "emg_data_myo.csv", delimiter=","), name, 200, 25)
    expected = np.loadtxt(oracle / f"matlab_{name.upper()}.csv", delimiter=",")
    np.testing.assert_allclose(np.column_stack(list(found.values())), expected, rtol=1e-4)


@pytest.mark.parametrize("window", [4, 41, 16383, 16384])
@pytest.mark.parametrize("value", [0, 20, 32767, -32768])
def test_integer_rms_of_a_constant_is_exact(value, window):
    pipeline = make_pipeline(1, window, window, "rms", offset=False, bits=16)
    assert pipeline.features(np.full((window, 1), value, np.int16)).tolist() == [[abs(value)]]


def test_silence_has_no_crossings_and_no_correlation():
    assert not make_pipeline(2, features="zc,ssc,corr,dcorr").features(np.zeros((60, 2), np.int16)).any()


@pytest.mark.parametrize("name", FEATURES)
@pytest.mark.parametrize(("window", "bits"), [(4, 8), (40, 10), (200, 14), (1000, 16)])
def test_integer_is_within_its_bound_and_tolerance(name, window, bits):
    pipeline = make_pipeline(3, window, 7, name, offset=False, bits=bits)
    frames = np.clip(hard_frames(pipeline), -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    feature, form = next(pipeline.formats())
    integer = pipeline.features(frames)
    assert np.abs(integer).max() <= feature.bound(form) < 2**31
    error = np.abs(integer - pipeline.float_features(frames.astype(float))).max() * feature.step(form)
    assert error <= feature.tolerance(form) + 1e-9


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
