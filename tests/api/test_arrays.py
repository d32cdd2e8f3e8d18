"""Arrays in and arrays out. All the EMG is simulated."""

import numpy as np
import pytest

from armlet import api
from armlet.core.recordings.simulation import simulate

SIMULATED = simulate(repetitions=4, seconds=1)
"""The same as the fixture `recording`."""
SAMPLES, LABELS = SIMULATED.samples, SIMULATED.labels
NO_REPORT = api.Settings(report=False)


def test_arrays_train_the_same_model_as_their_file(model, tmp_path):
    result = api.train(api.from_arrays(SAMPLES.astype(np.int16), LABELS, rate=200), tmp_path, NO_REPORT)
    assert result.model_hash == api.export(model, tmp_path / "c").model_hash
    other = api.train(api.from_arrays(SAMPLES[:, ::-1], LABELS, 200), tmp_path, NO_REPORT)
    assert other.model_hash != result.model_hash


def test_decisions_come_back_as_arrays(model, recording):
    loaded = api.load_model(model)
    found = api.predict(loaded, api.from_arrays([SAMPLES, SAMPLES[:100]]))
    assert found.decisions[:397] == api.predict(model, recording).decisions
    assert np.bincount(found.recordings).tolist() == [397, 7]
    first = found.recordings == 0
    trace = loaded.trace(loaded.pipeline.scale.frames(SAMPLES))
    np.testing.assert_array_equal(found.samples[first], trace.samples)
    np.testing.assert_array_equal(found.labels[first], np.array(loaded.labels)[trace.classes])
    np.testing.assert_array_equal(found.confidences[first], trace.confidences / 32768)
    assert np.isnan(found.efforts).all()
    assert np.isnan(found.values).all()


def test_features_come_back_as_arrays():
    data = api.from_arrays([[3, -4]] * 4 + [[1, 1]] * 4, ["a"] * 4 + ["b"] * 4)
    table = api.features(data, api.Settings(features=["rms"], hop=200), rate=20)
    assert table.values[table.label_array == "a"].tolist() == [[3, 4]]


@pytest.mark.parametrize(
    ("samples", "shapes"),
    [
        (np.zeros(5), [(5, 1)]),
        ([[1, 2], [3, 4], [5, 6]], [(3, 2)]),
        ([np.zeros((5, 2)), [[1, 2]]], [(5, 2), (1, 2)]),
        (np.zeros((3, 5, 2)), [(5, 2)] * 3),
        (np.zeros((2, 5), np.uint8).T, [(5, 2)]),
    ],
)
def test_the_shapes_that_are_taken(samples, shapes):
    assert [each.samples.shape for each in api.from_arrays(samples).recordings] == shapes


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (np.array([3, 3, 10]), ["3", "3", "10"]),
        (np.array([[1.0], [np.nan], [0.5]], np.float32), ["1", "", "0.5"]),
        (["握拳", None, 7], ["握拳", "", "7"]),
        (["a", float("nan"), np.int8(2)], ["a", "", "2"]),
        (np.array([b"a", b"", b"b"]), ["a", "", "b"]),
        ("fist", ["fist"] * 3),
        (0, ["0"] * 3),
        (None, [""] * 3),
    ],
)
def test_labels_are_named_as_a_file_would_name_them(labels, expected):
    assert api.from_arrays(np.zeros((3, 2)), labels).recordings[0].labels.tolist() == expected


def test_several_recordings_have_their_own_labels_and_subjects(tmp_path):
    stretches = list(SIMULATED.stretches())
    subjects = [1 + (start >= len(SAMPLES) // 2) for _, start, _ in stretches]
    parts = [SAMPLES[start:stop] for _, start, stop in stretches]
    data = api.from_arrays(parts, [label for label, _, _ in stretches], 200, subject=np.array(subjects))
    result = api.train(data, tmp_path, api.Settings(split="subject", hold_out=2, report=False))
    assert [wearer.subject for wearer in result.wearers] == ["2"]
    assert result.accuracy > 0.9


def test_the_samples_are_copied():
    samples = np.ones((3, 2))
    data = api.from_arrays(samples)
    samples[:] = 0
    assert data.recordings[0].samples.all()


def test_reading_options_apply_to_arrays_or_get_a_note():
    data = api.from_arrays(np.ones((400, 2)), np.repeat([0, 1, 2, 3], 100), rate=400)
    settings = api.Settings(resample=200, unlabelled=0, classes=[0, 1, 2], columns="1")
    once = api.read(data, settings=settings)
    for read in (once, api.read(once, settings=settings)):
        assert (read.rate, read.recordings[0].samples.shape, read.labels) == (200, (200, 2), ("1", "2"))
        assert "not applied to arrays: columns" in read.notes[0]


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"samples": "session.csv"}, api.UsageError, "api.read"),
        ({"samples": [[1, 2], [3]]}, api.UsageError, "rows of one length"),
        ({"samples": [[[1, 2], [3]]]}, api.UsageError, "rows of one length"),
        ({"samples": np.zeros((3, 2), complex)}, api.UsageError, "real numbers"),
        ({"samples": []}, api.DataError, "a row for each sample"),
        ({"samples": np.zeros((8, 4000))}, api.DataError, "samples.T"),
        ({"samples": [[0, 0], [0, np.nan]]}, api.DataError, r"\[1, 1\]"),
        ({"samples": np.ma.masked_equal([[0, 9]], 9)}, api.DataError, r"\[0, 1\]"),
        ({"samples": [np.zeros((3, 2)), np.zeros((3, 4))]}, api.DataError, "array-2 has 4 channels"),
        ({"samples": np.zeros((3, 2)), "labels": [1, 2]}, api.DataError, "one label a row"),
        ({"samples": np.zeros((3, 2)), "labels": np.eye(3)}, api.DataError, "argmax"),
        ({"samples": np.zeros((3, 2)), "labels": [{}, {}, {}]}, api.UsageError, "text or a number"),
        ({"samples": np.zeros(300), "labels": np.arange(300)}, api.DataError, "300 different labels"),
        ({"samples": np.zeros((2, 3, 2)), "labels": [1]}, api.UsageError, "1 entries for 2"),
        ({"samples": np.zeros(3), "rate": 0}, api.UsageError, "rate must be"),
        ({"samples": np.zeros(3), "rate": "200"}, api.UsageError, "takes a number"),
    ],
)
def test_bad_arrays_are_explained(arguments, error, cause):
    with pytest.raises(error, match=cause):
        api.from_arrays(**arguments)


def test_a_missing_or_contrary_rate_is_explained(model, tmp_path):
    with pytest.raises(api.DataError, match=r"from_arrays\(..., rate=200\)"):
        api.train(api.from_arrays(SAMPLES, LABELS), tmp_path)
    fast = api.from_arrays(SAMPLES, LABELS, rate=1000)
    with pytest.raises(api.DataError, match="the settings say 200 Hz"):
        api.train(fast, tmp_path, api.Settings(rate=200))
    with pytest.raises(api.DataError, match="the model runs at 200 Hz"):
        api.predict(model, fast)
