"""Lists of times as labels."""

import pytest
from support.common import write_csv
from support.models import day

from armlet import api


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


def test_pairs_with_no_header_are_not_taken_for_time_stamps(tmp_path):
    (tmp_path / "day.events.csv").write_text("2,5\n")
    with pytest.raises(api.ArmletError, match="no header"):
        api.read(write_csv(tmp_path / "day.csv", day([], [], 7)), rate=200)
