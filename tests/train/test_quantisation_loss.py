"""The warning when the integer model is less accurate than its float form."""

from armlet import api
from armlet.core.model import classifiers


def test_accuracy_that_collapses_at_int8_is_shown_with_a_warning(recording, tmp_path, monkeypatch):
    scores = classifiers.Linear.scores
    monkeypatch.setattr(classifiers.Linear, "scores", lambda self, inputs: scores(self, inputs // 128))
    report = api.train(recording, tmp_path)
    assert report.float_accuracy > report.accuracy + 0.01
    assert any("Quantisation costs" in note for note in report.notes)
