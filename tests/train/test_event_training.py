"""Training and scoring a detector of rare events."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.common import public_file, write_csv
from support.models import EVENT_SETTINGS, day, train_event_model
from support.rehabilitation import labels_at, native_events

from armlet import api
from armlet.core.model.events import Detector
from armlet.train.evaluation.detection import best_threshold
from armlet.train.evaluation.splits import splits
from armlet.train.experiment import Experiment, read_recordings


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("events")
    return folder, train_event_model(folder, replace(EVENT_SETTINGS, curve=True))


def test_the_threshold_is_the_best_for_f1():
    assert best_threshold(np.array([-9, -8, 1, 2, 3, 5, 6.0]), np.array([0, 0, 0, 0, 0, 1, 1])) == 4


def test_training_scores_events_on_blocks_that_share_no_sample(trained):
    folder, result = trained
    found = result.detection
    assert result.labels == ["not reach", "reach"]
    assert result.split == "block"
    assert (found.events, found.found, found.false_alarms) == (4, 4, 0)
    assert found.windows.f1 > 0.9
    assert 0.1 < found.delay < 0.35
    assert max(found.start_error, found.end_error) < 0.15
    assert [point.share for point in found.curve][-6:] == [0.1, 0.2, 0.3, 0.5, 0.8, 1]
    assert found.curve[-1].f1 == found.windows.f1
    examples = Experiment(
        read_recordings(folder / "day.csv", None, EVENT_SETTINGS), EVENT_SETTINGS, lambda *_: None
    ).examples
    for split in splits(examples, replace(EVENT_SETTINGS, folds=5)):
        assert (
            np.abs(examples.positions[split.train, None] - examples.positions[split.test]).min() * 10 >= 150
        )


def test_the_test_does_not_choose_the_threshold_and_errors_are_counted(trained, tmp_path):
    folder, _ = trained
    labels = labels_at([3, 8, 18], ["reach"] * 3, 0.75, 36)  # The last is not made, and two others are.
    test = write_csv(tmp_path / "test.csv", day([3, 8, 25, 31], [13], 36, seed=1), labels)
    other = write_csv(tmp_path / "other.csv", day([3], [], 9, seed=2), labels[:1800])
    first, second = (
        api.train(folder / "day.csv", tmp_path / "m", EVENT_SETTINGS, test=t) for t in (other, test)
    )
    assert first.model_hash == second.model_hash
    found = api.evaluate(tmp_path / "m", test).detection
    assert found == second.detection
    assert (found.found, found.missed, found.false_alarms) == (2, 1, 2)
    assert found.false_alarms_an_hour == pytest.approx(200, rel=0.03)


def test_the_c_merges_as_the_reference_does(trained, tmp_path):
    model = api.load_model(trained[0] / "model")
    frames = model.pipeline.scale.frames(day([0.3, 2, 3, 4.2, 7, 11.9], [5], 12, seed=3))
    leads = np.diff(model.trace(frames).scores)
    # At the median, the class flickers.
    model = replace(
        model, decider=replace(model.decider, detector=Detector(int(np.quantile(leads, 0.3)), 2, 2))
    )
    events = model.play(frames)[1]
    assert len(events) > 3
    assert native_events(model, tmp_path, frames) == events


@pytest.mark.slow
@pytest.mark.recordings
def test_emg_and_accelerometer_of_a_mindrove_verify(tmp_path):
    """The stamps are model-labelled: the ends of the openings that `repetitions` finds."""
    take = Path(
        shutil.copy(public_file("mindrove-aperture", "13/4_11_25_09.csv", tmp_path), tmp_path / "take.csv")
    )
    stamps = "\n".join(str(r.start + 0.75) for r in api.repetitions(take).repetitions)
    (tmp_path / "take.events.csv").write_text(stamps)
    settings = api.Settings(
        accelerometer=True, features="stroke-monitoring", window=750, hop=100, highpass=20, report=False
    )
    result = api.run(take, tmp_path / "out", settings)
    assert result.training.inputs == 6 * 11
    assert "ssc_ch11" in result.training.features
    assert result.training.detection.found >= 2
    assert result.verification.passed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"event": "raech"}, "'reach'"),
        ({"segments": 3}, "Leave out"),
        ({"event": None, "curve": True}, "--event"),
    ],
)
def test_slips_are_named(trained, tmp_path, changes, message):
    with pytest.raises(api.ArmletError, match=message):
        api.train(trained[0] / "day.csv", tmp_path / "model", replace(EVENT_SETTINGS, **changes))
