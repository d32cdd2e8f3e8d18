"""Repetitions, the aperture study and its regression, and ground truth from video."""

import json
import sys
import zipfile

import numpy as np
import pytest
from scipy import stats
from support.common import (
    armlet,
    assert_same_trace,
    native_trace,
    need_module,
    reference_trace,
    shared,
    write_csv,
)
from support.rehabilitation import LIGHTS, SKINS, bursts, render, write_video

from armlet import api

SIZES = {"small": 20, "medium": 50, "large": 80}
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


def test_the_command_normalises_and_plots_real_openings(tmp_path):
    with zipfile.ZipFile(shared("data/mindrove-aperture.zip")) as archive:
        take, grip = (
            archive.extract(f"05/{n}.csv", tmp_path) for n in ("05_18_58_38", "Dynamometer_05_18_48_57")
        )
    done = armlet("repetitions", take, "--mvc", grip, "--plot", tmp_path / "plot.png", "--json")
    result = json.loads(done.stdout)
    assert len(result["repetitions"]) == 10
    assert result["artefact_seconds"] > 1
    assert all(r["normalised"] == r["peak"] / result["maximum"] < 0.3 for r in result["repetitions"])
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


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three wearers of unlike strength. The first one's name must stay text."""
    folder = tmp_path_factory.mktemp("study")
    for number, wearer in enumerate(["=a&b", "c", "d"]):
        (own := folder / "data" / wearer).mkdir(parents=True)
        write_csv(own / "grip_1.csv", bursts([2], [400 * (1 + number)], 3, 4, seed=number))
        for label, size in SIZES.items():
            samples = bursts(TIMES, [size * (1 + number)] * 5, 1.5, 14, seed=size + number)
            write_csv(own / f"{label}_1.csv", samples)
    write_csv(folder / "data/d/small_2.csv", bursts(TIMES, [999] * 5, 1.5, 14))
    settings = api.Settings(
        rate=200, pattern="{subject}/{label}_*.csv", unlabelled="grip", features="log_mav,rms"
    )
    sizes = ",".join(f"{label}={size}" for label, size in SIZES.items())
    return folder, settings, sizes, api.aperture(folder / "data", folder / "out", settings, sizes=sizes)


def test_a_study_gives_scipys_statistics_of_its_own_table(study):
    folder, _, _, result = study
    rows = [line.split(",") for line in (folder / "out/openings.csv").read_text().splitlines()[1:]]
    assert rows[0][0] == "'=a&b"
    assert "=a&amp;b" in (folder / "out/report.html").read_text()
    assert [w.openings for w in result.wearers] == [dict.fromkeys(SIZES, 5)] * 3
    assert any("small_2.csv is a second take" in note for note in result.notes)
    peaks = np.array([[float(row[8]) for row in rows if row[2] == label] for label in SIZES]).reshape(3, 3, 5)
    assert np.median(peaks[2], axis=1) == pytest.approx([0.2] * 3, abs=0.03)
    rho = stats.spearmanr(peaks[:, 0].ravel(), np.repeat([20, 50, 80], 5))
    assert (result.wearers[0].spearman.statistic, result.wearers[0].spearman.p) == pytest.approx(tuple(rho))
    assert result.levels[1].normality.p == pytest.approx(stats.shapiro(peaks[1].ravel())[1], rel=1e-3)
    assert (result.friedman.n, result.friedman.p) == (3, pytest.approx(np.exp(-3)))
    assert [(p.wilcoxon.p, p.wilcoxon.corrected_p) for p in result.pairs] == [(0.25, 0.75)] * 3


def test_the_regression_beats_the_mean_and_runs_in_c(study, tmp_path):
    folder, settings, sizes, result = study
    errors, own = result.wearers[1].regression, folder / "out" / result.wearers[1].folder
    assert errors.guess_error == pytest.approx(20)
    assert errors.error < 8
    assert errors.error == pytest.approx(errors.float_error, abs=0.2)
    model, samples = api.load_model(own), bursts([2, 5], [40, 160], 1.5, 7, seed=9)
    frames = np.vstack([model.pipeline.scale.frames(samples), [[32767] * 4, [-32768] * 4] * 40]).astype(
        np.int16
    )
    assert_same_trace(native_trace(model, tmp_path, frames), reference_trace(model, frames), model)
    values = {p.sample: p.value for p in api.predict(own, write_csv(tmp_path / "new.csv", samples)).decisions}
    assert [values[at] for at in (419, 719, 1019)] == pytest.approx([20, 0, 80], abs=20)
    scored = api.aperture(
        folder / "data", tmp_path / "out", settings, sizes=sizes, score=own, blocks="repetition"
    )
    assert scored.wearers[1].regression.error < 8 < scored.wearers[0].regression.error
    assert scored.friedman.n == 15


def test_a_study_takes_its_truth_from_video_tables(study, tmp_path):
    folder, settings, sizes, _ = study
    arguments = [folder / "data/c", tmp_path / "out", settings]
    with pytest.raises(api.ArmletError, match="--sizes"):
        api.aperture(*arguments)
    with pytest.raises(api.ArmletError, match="armlet video"):
        api.aperture(*arguments, sizes=sizes, truth=tmp_path)
    for label, size in SIZES.items():  # The wrong way round, so that the labels cannot pass for it.
        rows = (
            f"{t:.1f};{100 - size if np.abs(t - TIMES).min() < 0.7 else 5}" for t in np.arange(0, 14, 0.1)
        )
        (tmp_path / f"{label}_1.csv").write_text("\n".join(["time;aperture", *rows]))
    (wearer,) = api.aperture(*arguments, sizes=sizes, truth=tmp_path).wearers
    assert wearer.spearman.statistic < -0.9
    assert wearer.regression.error < 8


def apertures_in(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1).T


@pytest.mark.parametrize(("markers", "ruler"), [("green", "blue"), ("aruco", "aruco")])
def test_video_is_within_a_millimetre_on_every_skin_in_every_light(tmp_path, markers, ruler):
    need_module("cv2")
    truth = [25.3, 44.1, 68.8, 97.4, 123.0]
    for number, light in enumerate(LIGHTS.values()):
        hands = zip([*np.roll(truth, number), None], [*SKINS.values(), SKINS["dark"]], strict=True)
        film = write_video(tmp_path / "hand.avi", (render(*hand, light, markers) for hand in hands))
        result = api.video(film, tmp_path / "hand.csv", markers=markers, ruler=ruler)
        times, measured = apertures_in(tmp_path / "hand.csv")
        assert measured == pytest.approx([*np.roll(truth, number), np.nan], abs=1, nan_ok=True)
        assert times == pytest.approx(np.arange(6) / 10)
        assert (result.frames, result.measured) == (6, 5)


def test_video_is_aligned_with_the_emg(tmp_path):
    need_module("cv2")
    shut, wide = (render(size, SKINS["dark"], LIGHTS["warm"], "green") for size in (25, 90))
    frames = (wide if np.abs(time + 1.2 - TIMES).min() < 0.6 else shut for time in np.arange(0, 12.5, 0.2))
    emg = api.Files(write_csv(tmp_path / "emg.csv", bursts(TIMES, [80] * 5, 1.4, 14)), api.Settings(rate=200))
    film, table = write_video(tmp_path / "hand.avi", frames, 5), tmp_path / "hand.csv"
    result = api.video(film, table, markers="green", ruler="60,324,360,324", emg=emg, plot=tmp_path / "a.svg")
    assert result.shift == pytest.approx(1.2, abs=0.12)
    assert result.correlation > 0.8
    assert apertures_in(table)[0, 0] == pytest.approx(result.shift, abs=1e-3)
    assert result.widest == pytest.approx(90, abs=1)
    for options, message in [
        ({"markers": "#101010"}, "every skin"),
        ({"markers": "blue", "ruler": "blue"}, "too alike"),
        ({"markers": "green", "ruler": "magenta"}, "shows the ruler"),
    ]:
        with pytest.raises(api.ArmletError, match=message):
            api.video(film, table, **options)
    with pytest.raises(api.ArmletError, match="cannot be read as a video"):
        api.video(table, tmp_path / "other.csv")


def test_the_printed_ruler_is_100_mm_and_opencv_is_asked_for(tmp_path, monkeypatch):
    need_module("cv2")
    import cv2

    api.markers(tmp_path / "sheet.png")
    fingers, ruler = sys.modules["armlet.analysis.tracking"].finders("aruco", "aruco")
    sheet = cv2.imread(str(tmp_path / "sheet.png"))
    assert np.ptp(ruler(sheet)[:, 0]) / 110 * 25.4 == pytest.approx(100, abs=0.5)
    assert fingers(sheet) is not None
    monkeypatch.setitem(sys.modules, "cv2", None)
    monkeypatch.delitem(sys.modules, "armlet.analysis.tracking")
    with pytest.raises(api.ArmletError, match=r"armlet\[video\]"):
        api.video(tmp_path / "hand.avi", tmp_path / "hand.csv")
