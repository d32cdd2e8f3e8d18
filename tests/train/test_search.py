"""The hyperparameter search: its choice, its journal and its workers."""

import json
import socket
from dataclasses import replace

import pytest
from support.common import armlet, need_module

from armlet import api
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate
from armlet.train.search.space import draw_candidates

GRID = {"features": ["zc", "log_mav", "default"], "window": [100.0]}


@pytest.mark.slow
def test_it_chooses_the_best_that_fits_and_its_config_trains_the_same(recording, tmp_path):
    flags = [
        "--features",
        "zc",
        "--features",
        "log_mav",
        "--features",
        "default",
        "--features",
        "band:300-400",
    ]
    done = armlet(
        "search", recording, "-o", tmp_path, *flags, "--max-cost", 6000, "--max-ram", "3k", "--json"
    )
    figures = json.loads(done.stdout)
    found = [(c["settings"]["features"], c["fits"], bool(c["problem"])) for c in figures["candidates"]]
    assert found == [
        ("log_mav", True, False),
        ("zc", True, False),
        ("default", False, False),
        ("band:300-400", False, True),
    ]
    assert figures["cost"] == figures["candidates"][0]["cost"]
    assert figures["cost"] <= 6000
    assert figures["accuracy"] > 0.9
    assert figures["split"] == "repetition"
    assert 'id="candidates"' in (tmp_path / "model" / "report.html").read_text()
    again = api.train(recording, tmp_path / "again", api.Settings.load(tmp_path / "best.toml", report=False))
    assert (again.model_hash, again.accuracy) == (figures["model_hash"], figures["accuracy"])

    done = armlet("search", recording, "-o", tmp_path, *flags, "--max-flash", 1000)
    assert done.returncode == 1
    assert "nothing fits" in done.stdout
    assert "4 of these were taken" in done.stdout


@pytest.mark.slow
def test_it_resumes_after_an_interrupt_but_not_for_other_data(recording, tmp_path):
    def interrupt(task, done, total):
        if task == "Searching" and done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        api.search(recording, tmp_path, None, GRID, jobs=1, progress=interrupt)
    with (tmp_path / "search.jsonl").open("a") as journal:
        journal.write('\n{"format": "armlet-sea')
    assert api.search(recording, tmp_path, None, GRID, jobs=1).resumed == 2
    other = Dataset((simulate(repetitions=4, seconds=1, seed=1),), 200)
    assert api.search(other, tmp_path, None, {"features": ["zc"], "window": [100.0]}, jobs=1).resumed == 0


@pytest.mark.slow
def test_the_held_out_part_has_no_say_in_the_choice(tmp_path):
    recordings = [replace(simulate(3, repetitions=3, seconds=1, seed=n), session=f"{n}") for n in range(2)]
    spoilt = replace(recordings[1], label_codes=recordings[1].label_codes[::-1])
    honest, other = (
        api.search(Dataset((recordings[0], last), 200), tmp_path, api.Settings(split="session"), GRID, jobs=1)
        for last in (recordings[1], spoilt)
    )
    assert other.resumed == 3
    assert honest.candidates == other.candidates
    assert honest.training.accuracy > 0.9
    assert other.training.accuracy < 0.3


def test_a_grid_spells_out_options_and_random_trials_extend_each_other():
    grid = {"model": ["svm:c=1/10,kernel=rbf/poly", "soft-vote:lda+knn:k=1/3"], "window": [100.0, 200.0]}
    everything, few, more = (draw_candidates(api.Settings(), grid, trials) for trials in (None, 3, 7))
    assert len(everything) == 12
    assert {"model": "svm:c=10,kernel=rbf", "window": 200} in everything
    assert few == more[:3]
    assert few != everything[:3]
    assert all(point in everything for point in more)
    with pytest.raises(api.ArmletError, match="Did you mean 'poly'"):
        draw_candidates(api.Settings(), {"model": ["svm:kernel=rbf/ploy"]}, None)


@pytest.mark.slow
def test_a_local_dask_cluster_does_the_work_and_agrees(recording, tmp_path, monkeypatch):
    need_module("distributed")
    from distributed import LocalCluster

    local = api.search(recording, tmp_path / "local", None, GRID, jobs=1)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        # Only the workers can still run a trial.
        monkeypatch.setattr("armlet.train.search.runner.Experiment", None)
        remote = api.search(recording, tmp_path / "remote", None, GRID, dask=cluster.scheduler_address)
    assert remote.candidates == local.candidates

    monkeypatch.setattr("armlet.train.search.workers._CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(api.ArmletError, match="No Dask scheduler"):
        deaf.bind(("127.0.0.1", 0))
        api.search(recording, tmp_path / "none", None, GRID, dask=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_alternatives_take_what_settings_take():
    grid = {"features": [["mav", "wl"], "mav,wl"], "bandpass": [None, (20, 90)]}
    found = [(each["features"], each["bandpass"]) for each in draw_candidates(api.Settings(), grid, None)]
    assert found == [("mav,wl", None), ("mav,wl", "20-90")]
