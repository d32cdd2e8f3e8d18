"""The aperture study and its regression."""

import numpy as np
import pytest
from scipy import stats
from support.common import (
    assert_same_trace,
    native_trace,
    reference_trace,
    write_csv,
)
from support.rehabilitation import bursts

from armlet import api

pytestmark = pytest.mark.slow

SIZES = {"small": 20, "medium": 50, "large": 80}
TIMES = 2 + 2.5 * np.arange(5)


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
    assert any("small_2.csv is a second trial" in note for note in result.notes)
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
    model = api.load_model(own)
    samples = bursts([2, 5], [40, 160], 1.5, 7, seed=9)
    frames = np.vstack([model.pipeline.scale.frames(samples), [[32767] * 4, [-32768] * 4] * 40]).astype(
        np.int16
    )
    assert_same_trace(native_trace(model, tmp_path, frames), reference_trace(model, frames), model)
    values = {p.sample: p.value for p in api.predict(own, write_csv(tmp_path / "new.csv", samples)).decisions}
    assert [values[at] for at in (419, 719, 1019)] == pytest.approx([20, 0, 80], abs=20)
    scored = api.aperture(
        folder / "data", tmp_path / "out", settings, sizes=sizes, score=model, blocks="repetition"
    )
    assert scored.wearers[1].regression.error < 8
    assert scored.wearers[0].regression.error > 8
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
