"""The size and cost that a training or a reproduction reports, with the compiler replaced by a fake."""

from dataclasses import replace

from support.models import DATA, SETTINGS

from armlet.core.errors import BuildError
from armlet.core.progress import no_progress
from armlet.core.target.boards import find_board
from armlet.core.target.footprint import Footprint
from armlet.train.experiment import Recordings
from armlet.train.footprint import Target
from armlet.train.reproduction import reproduce_paper
from armlet.train.workflow import train_and_save

BOARD = find_board("emu-m4")
TOO_LARGE = Target(BOARD, "zig", lambda *_: Footprint(flash=BOARD.flash + 1, ram=1, cost=2))


def train(folder, target):
    return train_and_save(
        Recordings(DATA, None, None), folder, replace(SETTINGS, report=True), target, no_progress
    )


def test_a_training_that_does_not_fit_suggests_a_search(tmp_path):
    result = train(tmp_path, TOO_LARGE)
    assert (result.flash, result.ram, result.cost) == (BOARD.flash + 1, 1, 2)
    assert "does not fit emu-m4. 'armlet search" in result.notes[-1]


def test_a_papers_row_only_says_that_it_does_not_fit():
    (row,) = reproduce_paper("game-gestures", DATA, ["svm"], {}, TOO_LARGE, no_progress).rows
    assert row.remark == "The model does not fit emu-m4."


def test_a_compiler_that_fails_does_not_lose_the_model(tmp_path):
    def fail(*_):
        raise BuildError("It crashed.")

    result = train(tmp_path, Target(BOARD, "zig", fail))
    assert result.flash is None
    assert result.notes[-1] == "Size and cost were not measured: It crashed."
    assert (tmp_path / "model.json").is_file()
