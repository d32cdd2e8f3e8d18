"""Ground truth for the aperture, from rendered video."""

import sys

import numpy as np
import pytest
from harness.hand_video import LIGHTS, SKINS, render, write_video
from support.common import (
    need_module,
    write_csv,
)
from support.rehabilitation import bursts

from armlet import api

TIMES = 2 + 2.5 * np.arange(5)


def apertures_in(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1).T


@pytest.mark.slow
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
    fingers, ruler = sys.modules["armlet.analysis.marker_tracking"].finders("aruco", "aruco")
    sheet = cv2.imread(str(tmp_path / "sheet.png"))
    assert np.ptp(ruler(sheet)[:, 0]) / 110 * 25.4 == pytest.approx(100, abs=0.5)
    assert fingers(sheet) is not None
    monkeypatch.setitem(sys.modules, "cv2", None)
    monkeypatch.delitem(sys.modules, "armlet.analysis.marker_tracking")
    with pytest.raises(api.ArmletError, match=r"armlet\[video\]"):
        api.video(tmp_path / "hand.avi", tmp_path / "hand.csv")
