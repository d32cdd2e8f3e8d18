"""Copying a MicroPython export to a board with mpremote, against a stand-in for the raw REPL."""

import pytest
from support.common import (
    contents,
    hard_frames,
    make_pipeline,
    need_module,
    random_model,
)
from support.micropython import exported, interpreted_trace, serving

from armlet import api
from armlet.core.model.folder import model_hash
from armlet.hostlink.flashing import mpremote
from armlet.hostlink.link.client import connect


@pytest.mark.slow
def test_mpremote_deploys_it_keeps_the_boards_main_and_can_do_so_again(tmp_path):
    need_module("mpremote")
    board = tmp_path / "board"
    board.mkdir()
    (board / "main.py").write_text("print('mine')")
    (board / "counts").touch()
    with serving(board, "repl", "0") as port:
        for seed, notes in enumerate([["The board's own main.py is now main_1.py."], []]):
            model = random_model(make_pipeline(2, features="mav"), seed=seed)
            program = exported(model, tmp_path / "it's a folder")
            assert mpremote.deploy(program, port).notes == notes
            with connect(port) as client:
                assert client.handshake().model_hash == model_hash(model)
    assert (board / "main_1.py").read_text() == "print('mine')"
    assert (board / "main_last.py").exists()


def test_a_dry_run_a_missing_port_and_a_damaged_folder(tmp_path):
    need_module("mpremote")
    model = random_model(make_pipeline(2))
    program, port = exported(model, tmp_path), str(tmp_path / "no port")
    assert mpremote.is_micropython_folder(program)
    assert not mpremote.is_micropython_folder(tmp_path / "model")
    planned = mpremote.deploy(program, port, dry_run=True)
    assert planned.model_hash == model_hash(model)
    assert sorted(planned.files) == sorted(map(str, contents(program)))
    with pytest.raises(api.ArmletError, match=r"failed to access.*plugged in"):
        mpremote.deploy(program, port)
    other = exported(random_model(model.pipeline, seed=1), tmp_path / "other")
    (other / "armlet_model.bin").replace(program / "armlet_model.bin")
    with pytest.raises(AssertionError, match="of another model"):
        interpreted_trace(program, hard_frames(model.pipeline))
    for folder, cause in ((program, "not all of one model"), (other, "has no armlet_model.bin")):
        with pytest.raises(api.ArmletError, match=cause):
            mpremote.deploy(folder, port, dry_run=True)
