"""Detecting events in a recording, and the report of a log."""

import json

import numpy as np
import pytest
from support.common import armlet, write_csv
from support.models import day, train_event_model

from armlet import api
from armlet.core.errors import ModelError


@pytest.mark.slow
def test_the_report_counts_by_hour_and_day(tmp_path):
    train_event_model(tmp_path)
    short = write_csv(tmp_path / "short.csv", day([1.5, 4.5], [3], 6, seed=4))
    api.detect(api.load_model(tmp_path / "model"), short, tmp_path / "a.csv", start="2025-03-01T23:59:57")
    (tmp_path / "b.csv").write_text("Time;Duration;Peak;Label;Lost\n2025-03-04 09:10;1,5;40;<b>;3\n")
    logs = [tmp_path / name for name in ("a.csv", "b.csv", "a.csv")]
    summary = json.loads(armlet("report", *logs, "-o", tmp_path / "week.html", "--json").stdout)
    assert [day["events"] for day in summary["days"]] == [1, 1, 0, 1]
    assert summary["lost"] == 3
    assert np.flatnonzero(summary["hours"]).tolist() == [0, 9, 23]
    assert summary["days"][3]["seconds"] == 1.5
    page = (tmp_path / "week.html").read_text()
    assert "&lt;b&gt;" in page
    assert page.count("<img") == 3
    for row, message in [("soon,1,1,1", "line 2: 'soon'"), ("2025-03-04,1,1,2", "Upgrade")]:
        logs[1].write_text(f"time,duration,peak,version\n{row}\n")
        with pytest.raises(api.ArmletError, match=message):
            api.report(logs[1], tmp_path / "week.html")


def test_a_model_with_no_events_is_named_briefly(model, recording):
    with pytest.raises(ModelError, match=r"^The model \w{8} finds no events"):
        api.detect(api.load_model(model), recording)
