"""What an export replaces in its folder, and what it leaves to other exports and to the user."""

import pytest
from support.common import contents, make_pipeline, random_model
from support.linking import Program, streaming_model

from armlet import api
from armlet.core.errors import OutputError
from armlet.core.model.folder import save_model


def test_a_second_export_replaces_only_the_files_of_its_name(linear, tmp_path):
    for name in (None, "left", "left_2"):
        api.export(streaming_model(), tmp_path / "both", name=name)
        api.export(linear if name == "left" else streaming_model(), tmp_path / "fresh", name=name)
    api.export(linear, tmp_path / "both", name="left")
    assert contents(tmp_path / "both") == contents(tmp_path / "fresh")
    api.export(linear, tmp_path / "both")
    assert (tmp_path / "both" / "left_2_classifier.c").exists()
    assert not (tmp_path / "both" / "armlet_classifier.c").exists()


@pytest.mark.slow
@pytest.mark.parametrize("network_is_first", [True, False])
def test_a_model_and_a_network_with_no_names_share_a_folder(network_is_first, linear, tflite, tmp_path):
    both = [tflite, streaming_model()]
    for each in both if network_is_first else reversed(both):
        api.export(each, tmp_path / "c")
    Program(tmp_path / "c", {"gestures": tflite, "armlet": both[1]}, tmp_path / "a").assert_exact()
    assert api.export(linear, tmp_path / "c").notes == []  # It needs none of the network's kernels.
    Program(tmp_path / "c", {"gestures": tflite, "armlet": linear}, tmp_path / "b").assert_exact()


def test_replacing_shared_kernels_of_another_version_is_noted(linear, tflite, tmp_path):
    api.export(tflite, tmp_path)
    kernel = tmp_path / "armlet_simd.h"
    for again, is_noted in ((tflite, False), (linear, True)):
        kernel.write_text(kernel.read_text().replace("ARMLET_NOINLINE", "ARMLET_OLDER"))
        notes = api.export(again, tmp_path).notes
        assert any("again: gestures" in note for note in notes) == is_noted


@pytest.mark.parametrize("name", ["hand_model", "Hand"])
def test_a_name_whose_files_clash_with_anothers_is_refused(name, linear, tmp_path):
    api.export(linear, tmp_path, name="hand")
    before = contents(tmp_path)
    with pytest.raises(OutputError, match="belongs to the export of the model hand"):
        api.export(linear, tmp_path, name=name)
    assert contents(tmp_path) == before


def test_a_users_tflite_file_is_never_replaced(linear, tflite, tmp_path):
    before = tflite.read_bytes()
    with pytest.raises(OutputError, match="in the way"):
        api.export(linear, tmp_path, name="gestures")
    for _ in range(2):
        api.export(linear, tmp_path, name="gestures_tflite")
    assert tflite.read_bytes() == before


@pytest.mark.parametrize(
    ("form", "starter"), [("arduino", "examples/Decide/Decide.ino"), ("micropython", "main.py")]
)
def test_a_second_export_replaces_its_own_files_and_keeps_the_users(form, starter, model, tmp_path):
    small, out = tmp_path / "small", tmp_path / "out"
    save_model(random_model(make_pipeline(2, features="mav")), small)
    api.export(small, tmp_path / "fresh", form=form)
    api.export(model, out, form=form)
    api.export(small, out, form=form)
    assert contents(out) == contents(tmp_path / "fresh")

    edited = (out / starter).read_bytes() + b"\n"
    (out / starter).write_bytes(edited)
    (out / "notes.txt").write_text("mine")
    assert starter not in api.export(model, out, form=form).files
    assert (out / starter).read_bytes() == edited
    assert (out / "notes.txt").exists()

    (out / starter).write_text("a program of my own")
    before = contents(out)
    with pytest.raises(OutputError, match="is in the way"):
        api.export(small, out, form=form)
    assert contents(out) == before
