"""The manual's commands and links, and the papers' recipes."""

import re
import shlex
import shutil
from dataclasses import replace

import pytest
import typer
from support.common import ROOT, public_recordings
from typer.testing import CliRunner

from armlet import api
from armlet.cli.commands import app
from armlet.core.recipes import published_results, recipes
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate
from armlet.core.recordings.writer import write_plain
from armlet.core.target import protocol
from armlet.train.experiment import check_settings

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SAID = [
    (page.name, shlex.split(line, comments=True))
    for page in PAGES
    for line in re.findall(r"^    armlet ((?:.*\\\n)*.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    for line in [line.replace("\\\n", "")]
]
WALKED = ("README.md", "walkthrough.md", "boards.md")
"""The pages that a newcomer follows. Other pages' commands name files of the reader's own."""


@pytest.mark.parametrize("page", sorted({page for page, _ in SAID}))
def test_every_command_is_one_that_armlet_takes(page):
    commands = typer.main.get_command(app).commands
    for name, *arguments in (words for own, words in SAID if own == page):
        commands[name].make_context(name, arguments)
    with pytest.raises(Exception, match="No such option"):
        commands["boards"].make_context("boards", ["--wrong"])


@pytest.mark.slow
@pytest.mark.parametrize("page", WALKED)
def test_a_newcomers_commands_run_in_order(page, model, recording, tmp_path, monkeypatch):
    """On simulated EMG, which also stands in for `record`. A flashed board is its image in an emulator."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(model, "model")
    (tmp_path / "recordings").mkdir()
    shutil.copy(recording, "recordings")
    board, runner = None, CliRunner()
    try:
        for number, words in enumerate(words for own, words in SAID if own == page):
            if words[0] == "record":
                (path := tmp_path / words[-1]).parent.mkdir(exist_ok=True)
                write_plain(simulate(rate=500, repetitions=4, seconds=0.6, seed=number), path)
                continue
            extra = {"flash": ["--dry-run"], "monitor": ["--count", "2"]}.get(words[0], [])
            if words[0] in ("verify", "monitor", "calibrate"):
                extra += ["--port", board.port]
            done = runner.invoke(app, words + extra)
            assert done.exit_code == 0, (words, done.output, done.exception)
            if words[0] == "flash":
                board and board.close()
                board = api.emulate(words[1])
    finally:
        board and board.close()


def test_the_python_page_runs_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["training"].accuracy > 0.95
    assert len(names["trace"].classes) == len(names["decisions"].labels)


def test_every_path_that_the_manual_names_exists():
    tops = "|".join(path.name for path in ROOT.iterdir() if (path / "__init__.py").exists())
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        named = re.findall(rf"`((?:{tops}|tests|benchmarks|boards|firmware)/[a-z_0-9./-]+)`", text)
        assert [path for path in named if not (ROOT / path).exists()] == [], page.name


def test_every_link_leads_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
        return {"", *(re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles)}

    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.is_file(), (page.name, link)
            assert not anchor or anchor in anchors(target), (page.name, link)
    assert all(f"docs/{page.name}" in PAGES[0].read_text(encoding="utf-8") for page in PAGES[1:])


def test_the_protocol_page_has_every_message():
    page = (ROOT / "docs" / "protocol.md").read_text(encoding="utf-8")
    for message in protocol.MESSAGES:
        fields = f"`{message.fields}`" if message.fields else "-"
        assert f"| `0x{message.code:02X}` | {message.name} | {fields} |" in page


@pytest.mark.parametrize("paper", recipes())
def test_a_recipe_is_a_config_and_its_rows_are_sound(paper):
    recipe, result = api.Settings.load(paper), api.reproduce(paper)
    for row in published_results(paper).rows:
        check_settings(replace(recipe, **row.changes), has_test=False)
    assert "Nothing was run" in result.remarks[0]
    assert len(result.rows) >= 3
    assert all(row.score is None for row in result.rows)
    assert result.rows[0].published > 0.5


@pytest.mark.slow
@pytest.mark.recordings
def test_a_row_is_reproduced_on_the_papers_data_and_flagged_on_other(recording):
    (row,) = (result := api.reproduce("game-gestures", public_recordings("myo4"), rows=["svm"])).rows
    assert result.is_papers_data
    assert row.score == pytest.approx(row.published, abs=0.01)
    assert row.honest_split == "block"
    assert row.flash > row.ram > 1000
    assert row.cost
    assert "do not compare" in api.reproduce("game-gestures", recording, rows=["svm"]).remarks[0]
    with pytest.raises(api.ArmletError, match="Did you mean 'lstm'"):
        api.reproduce("game-gestures", rows=["ltsm"])


@pytest.mark.slow
def test_the_rehabilitation_recipes_run_on_simulated_recordings():
    take = simulate(11, 500, repetitions=5, seconds=1)
    data = Dataset((replace(take, label_names=(*take.label_names[:-1], "event")),), 500)
    rows = ["accuracy, 5 folds", "F1, trained on 50%"]
    events = api.reproduce("stroke-monitoring", data, rows=rows, model="lda", features="mav", hop=200).rows
    assert all(min(row.score, row.honest_score) > 0.5 for row in events)
    assert events[1].float_score is None
    (row,) = api.reproduce("daily-activities", data, rows=["svm"], segments=4).rows
    assert row.score > 0.8
    assert row.flash is None
    assert "host only" in row.remark
