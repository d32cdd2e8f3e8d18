"""Finding repeated movements and their peaks."""

import json
import shutil

import numpy as np
import pytest
from support.common import (
    armlet,
    public_file,
    write_csv,
)
from support.rehabilitation import bursts

from armlet import api

TIMES = 2 + 2.5 * np.arange(5)


def found(tmp_path, samples, **options):
    return api.repetitions(write_csv(tmp_path / "take.csv", samples), rate=200, **options)


@pytest.mark.parametrize(
    ("times", "width"),
    [
        (1 + 0.9 * np.arange(23), 0.45),
        (4 + 8.0 * np.arange(6), 4),
        ([2, 4, 11, 13.5, 24, 26, 37], 1.2),
        ([20, 41], 1.5),
        ([5], 2),
    ],
)
def test_repetitions_are_found_at_any_pace(tmp_path, times, width):
    sizes = np.resize([60, 200, 40, 120], len(times))
    result = found(tmp_path, bursts(times, sizes, width, times[-1] + 3) + 2048)
    assert [r.time for r in result.repetitions] == pytest.approx(list(times), abs=width / 3)
    assert [r.end - r.start for r in result.repetitions] == pytest.approx([width] * len(times), rel=0.4)


@pytest.mark.parametrize("samples", [bursts([], [], 1, 40), np.zeros((2000, 2))])
def test_noise_and_silence_hold_no_repetition(tmp_path, samples):
    result = found(tmp_path, samples)
    assert not result.repetitions
    assert "noise" in result.notes[-1]


def test_motion_artefacts_are_neither_repetitions_nor_peaks(tmp_path):
    clean, clock = bursts(TIMES * 2, [100] * 5, 2, 28), np.arange(5600) / 200
    moved = clean.copy()
    for time in (6.5, 14):  # In a rest, and in an opening.
        moved[:, 1] += 2e5 * np.exp(-(((clock - time) / 0.15) ** 2)) * np.sin(2 * np.pi * 11 * clock)
    expected, result = found(tmp_path, clean), found(tmp_path, moved)
    peaks = [r.peak for r in expected.repetitions]
    assert peaks == pytest.approx([110 * 0.8**0.5 * 0.92] * 5, rel=0.1)  # Less the high-pass, and a median.
    assert [r.peak for r in result.repetitions] == pytest.approx(peaks, rel=0.1)
    assert result.artefact_seconds > 1
    assert not expected.artefact_seconds
    assert max(r.peak for r in found(tmp_path, moved, highpass=0).repetitions) > 100 * peaks[0]


def test_the_papers_envelope_passes_through_the_maxima(tmp_path):
    samples = bursts(TIMES, [100] * 5, 1.2, 14)
    rms = np.sqrt(np.mean((samples - np.median(samples, axis=0)) ** 2, axis=1))
    result = found(tmp_path, samples, method="peak", separation=500, highpass=0)
    highest = [rms[round(200 * (time - 1)) : round(200 * (time + 1))].max() for time in TIMES]
    assert all(0.99 < r.peak / top < 1.15 for r, top in zip(result.repetitions, highest, strict=True))


@pytest.mark.slow
@pytest.mark.recordings
def test_the_command_normalises_and_plots_real_openings(tmp_path):
    take, grip = (
        shutil.copy(public_file("mindrove-aperture", f"05/{name}", tmp_path / "public"), tmp_path / name)
        for name in ("05_18_58_38.csv", "Dynamometer_05_18_48_57.csv")
    )
    done = armlet("repetitions", take, "--mvc", grip, "--plot", tmp_path / "plot.png", "--json")
    result = json.loads(done.stdout)
    assert len(result["repetitions"]) == 10
    assert result["artefact_seconds"] > 1
    assert all(r["normalised"] == r["peak"] / result["maximum"] for r in result["repetitions"])
    assert max(r["normalised"] for r in result["repetitions"]) < 0.3
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "peek"}, "'peak'"),
        ({"separation": 5}, "--method peak"),
        ({"highpass": 150}, "half the rate"),
    ],
)
def test_slips_are_named(tmp_path, options, message):
    with pytest.raises(api.ArmletError, match=message):
        found(tmp_path, bursts([2], [50], 1, 4), **options)
