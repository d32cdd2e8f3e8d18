"""Filters, envelopes, maximum contractions and groups of channels."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from support.common import write_csv

from armlet import api
from armlet.core.dsp.grouping import ChannelKind
from armlet.core.dsp.timing import Timing
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate


def filtered(frames, rate, **settings):
    conditioning = ChannelKind((0,), api.Settings(**settings)).conditioning(rate, remove_offset=False)
    return conditioning.integer(np.rint(frames).astype(np.int16)[:, None], Timing(rate, 10, 10))[:, 0]


def tone(hz, rate, seconds=4):
    return 10_000 * np.sin(2 * np.pi * hz * np.arange(int(seconds * rate)) / rate)


@pytest.mark.parametrize(
    ("rate", "settings", "designs"),
    [
        (1000, {"highpass": 20}, [(4, 20, "highpass")]),
        (2000, {"highpass": 0.5, "filter_order": 2}, [(2, 0.5, "highpass")]),
        (2000, {"lowpass": 2, "filter_order": 8}, [(8, 2, "lowpass")]),
        (1000, {"bandpass": "20-450"}, [(4, 20, "highpass"), (4, 450, "lowpass")]),
        (200, {"bandpass": "5-99", "filter_order": 6}, [(6, 5, "highpass"), (6, 99, "lowpass")]),
    ],
)
def test_the_integer_filter_is_scipys_to_a_few_counts_in_ten_thousand(rate, settings, designs):
    noise = np.r_[
        0, np.random.default_rng(0).normal(0, 3000, 8000).round() + tone(1, rate, 8000 / rate).round()
    ]
    expected = signal.sosfilt(np.vstack([signal.butter(*d, fs=rate, output="sos") for d in designs]), noise)
    assert np.abs(filtered(noise, rate, **settings) - expected).max() < 4
    assert np.abs(noise - expected).mean() > 4


@pytest.mark.parametrize("mains", [50, 60])
def test_the_notch_stops_every_harmonic_and_little_else(mains):
    def passed(hz, **more):
        return filtered(tone(hz, 1000), 1000, notch=mains, **more)[-1000:].std() / tone(hz, 1000).std()

    assert max(passed(hz) for hz in range(mains, 499, mains)) < 0.001
    assert min(passed(hz + mains / 2) for hz in range(0, 450, mains)) > 0.96
    assert passed(3 * mains, harmonics=2) > 0.96


@pytest.mark.parametrize("level", [0, 2048, -32768])
@pytest.mark.parametrize("settings", [{"highpass": 1}, {"bandpass": "20-450", "notch": 60, "envelope": 1}])
def test_silence_in_is_silence_out_from_the_start_and_after_a_burst(settings, level):
    burst = np.random.default_rng(0).choice([-32768, 32767], 500)
    output = filtered(np.r_[np.full(100, level), burst, np.full(30_000, level)], 2000, **settings)
    assert not output[:100].any()
    assert output[100:700].any()
    assert not output[-5000:].any()


def test_the_envelope_of_a_tone_is_its_mean_magnitude():
    assert filtered(tone(83, 1000), 1000, envelope=2)[-500:] == pytest.approx(20_000 / np.pi, rel=0.005)
    np.testing.assert_array_equal(filtered(np.array([3, -4]), 1000, rectify=True), [3, 4])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bandpass": "20-450"}, "below 100 Hz, which is half the rate"),
        ({"highpass": 100}, "below 100 Hz"),
        ({"envelope": 0.001}, "at least 0.04 Hz"),
        ({"bandpass": "80-20"}, "passes nothing"),
        ({"bandpass": "twenty"}, "such as 20-450"),
        ({"bandpass": "5-50", "highpass": 5}, "Leave out --highpass"),
        ({"notch": 55}, "Choose from: 50, 60"),
        ({"channels": "1-9"}, "1 to 8"),
        ({"group": ["7-8", "8"]}, "named twice"),
        ({"group": ["7-8 window=100"]}, "no setting 'window'"),
        ({"group": ["7-8 lowpass=soft"]}, "takes a number"),
    ],
)
def test_a_filter_or_group_that_cannot_be_is_refused(settings, message, recording):
    with pytest.raises(api.ArmletError, match=message):
        api.features(recording, api.Settings(**settings))


@pytest.mark.slow
def test_training_sees_the_devices_filters(tmp_path):
    clean = simulate(channels=4, rate=1000, repetitions=4, seconds=1)
    time = np.arange(len(clean.samples))[:, None] / 1000
    hum = 1500 * (1 + time / 20) * (np.sin(2 * np.pi * 50 * time) + np.sin(2 * np.pi * 150 * time))
    data = Dataset((replace(clean, samples=np.rint(clean.samples + hum)),), 1000)
    plain = api.Settings(features="log_rms", report=False)
    result = api.run(data, tmp_path, replace(plain, bandpass="20-450", notch=50), board="emu-m0")
    assert result.verification.passed
    assert result.training.accuracy > 0.9
    assert api.train(data, tmp_path / "plain", plain).accuracy < 0.6


@pytest.mark.slow
def test_each_wearer_is_scaled_to_their_own_maximum(tmp_path):
    gains = {"a": np.ones(4), "b": np.array([1.0, 0.5, 2, 1]), "c": np.array([8, 0.25, 1, 4])}
    recordings, maxima = [], ["ch1,ch2,ch3,ch4,subject"]
    for seed, (name, gain) in enumerate(gains.items()):
        recording = simulate(channels=4, repetitions=2, seed=seed)
        recordings.append(
            replace(recording, samples=np.rint((recording.samples - 2048) * gain), subject=name)
        )
        rows = np.rint(200 * gain * (-1) ** np.arange(400)[:, None]).astype(int)
        maxima += [",".join([*map(str, row), name]) for row in rows]
    (tmp_path / "mvc.csv").write_text("\n".join(maxima))
    data, plain = Dataset(tuple(recordings), 200), api.Settings(features="mav", split="subject", report=False)
    scaled = replace(plain, mvc=tmp_path / "mvc.csv")
    assert api.train(data, tmp_path / "plain", plain).accuracy < 0.6
    result = api.run(data, tmp_path / "out", scaled)
    assert result.training.accuracy > 0.85
    assert result.verification.passed
    table = api.features(tmp_path / "mvc.csv", replace(scaled, rate=200, features="rms"))
    assert table.values == pytest.approx(1, rel=1e-3)

    own = write_csv(tmp_path / "own.csv", np.rint(200 * gains["c"] * (-1) ** np.arange(400)[:, None]))
    adapted = api.adapt(tmp_path / "out", Dataset((recordings[2],), 200), tmp_path / "c", mvc=own)
    assert adapted.accuracy_before < 0.6
    assert adapted.accuracy_after > 0.85


@pytest.mark.slow
def test_an_accelerometer_keeps_its_own_scale_level_and_features(tmp_path):
    emg = simulate(channels=3, repetitions=8, seconds=1)
    is_raised = np.arange(len(emg.samples)) // 1000 % 2
    tilt = (
        np.random.default_rng(0).normal(0, 0.01, (len(is_raised), 2)) + np.outer(is_raised, [0.7, -0.3]) + 0.2
    )
    labels = [
        f"{emg.label_names[code]} {'up' if up else 'down'}"
        for code, up in zip(emg.label_codes, is_raised, strict=True)
    ]
    data = write_csv(tmp_path / "both.csv", np.hstack([emg.samples * 1e-6, tilt]), labels)
    (tmp_path / "both.toml").write_text(
        'rate = 200\nfeatures = "log_rms"\nhighpass = 10\n'
        '[[group]]\nchannels = [4, 5]\nlowpass = 20\nfeatures = ["mean"]'
    )
    result = api.run(data, tmp_path / "out", api.Settings.load(tmp_path / "both.toml"))
    assert result.training.features == ["log_rms_ch1", "log_rms_ch2", "log_rms_ch3", "mean_ch4", "mean_ch5"]
    assert result.training.accuracy > 0.85
    assert result.verification.passed
    unit = api.load_model(tmp_path / "out").pipeline.scale.unit
    assert unit[0] == pytest.approx(1e-6)
    assert unit[3] > 1e-5
