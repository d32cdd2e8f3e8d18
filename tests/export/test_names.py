"""export --name, and exports that share a folder or a program."""

import json
import re
import subprocess
from dataclasses import replace

import pytest
from support.common import STRICT, armlet, contents, make_pipeline, need_tool, random_model
from support.linking import Program, recurrent_network, streaming_model, symbols

from armlet import api
from armlet.core.errors import OutputError, UsageError
from armlet.core.model.folder import save_model
from armlet.core.model.postprocessing import Quantity


@pytest.fixture(scope="module")
def linear():
    return random_model(make_pipeline(2, features="mav"))


@pytest.fixture
def tflite(tmp_path):
    path = tmp_path / "gestures.tflite"
    path.write_bytes(recurrent_network(0))
    return path


@pytest.fixture(scope="module")
def together(kinds, tmp_path_factory):
    """Every kind in one folder, and the files of each."""
    folder = tmp_path_factory.mktemp("together")
    return folder, {name: api.export(kind, folder, name=name).files for name, kind in kinds.items()}


def macros_of(sources, *flags):
    """Beyond those of the compiler and the standard headers."""

    def defined(text):
        listing = subprocess.check_output(["cc", *flags, "-dM", "-E", "-"], input=text, text=True)
        return set(re.findall(r"^#define (\w+)", listing, re.MULTILINE))

    standard = "".join(f"#include <{name}.h>\n" for name in ("stdbool", "stddef", "stdint"))
    return {macro for source in sources for macro in defined(f'#include "{source}"')} - defined(standard)


def test_every_kind_shares_a_folder_and_a_program_and_only_prefixed_symbols(kinds, together, tmp_path):
    folder, files = together
    assert sorted(map(str, contents(folder))) == sorted(file for own in files.values() for file in own)
    linked = Program(folder, kinds, tmp_path)
    linked.assert_exact()
    for name, own in files.items():
        objects = [path for path in linked.objects if f"{path.stem.partition('-')[2]}.c" in own]
        external = symbols(objects, "-g", "--defined-only")
        assert external & {f"{name}_push", f"{name}_invoke"}
        assert [symbol for symbol in external if not symbol.startswith(f"{name}_")] == []


def test_every_file_and_macro_has_the_prefix(together):
    need_tool("cc")
    folder, files = together
    for name, own in files.items():
        assert [file for file in own if not re.match(rf"{name}[._]", file)] == []
        macros = macros_of(folder / file for file in own if file.endswith(".c"))
        assert len(macros) > 20
        assert [macro for macro in macros if not macro.startswith(f"{name.upper()}_")] == []
    sources = b"".join(path.read_bytes() for path in folder.glob("*.[ch]"))
    assert re.findall(rb"\barmlet\w*|\bARMLET\w*", sources) == []


def test_the_headers_go_into_one_cpp_file(together):
    need_tool("c++")
    folder, files = together
    headers = [f"{name}.h" for name in files] + [path.name for path in folder.glob("*_tflite.h")]
    text = "".join(f'#include "{header}"\n' for header in headers)
    command = ["c++", "-std=c++11", *STRICT[1:], "-fsyntax-only", f"-I{folder}", "-xc++", "-"]
    subprocess.run(command, input=text, text=True, check=True)


def test_two_models_with_no_name_do_collide(linear, tmp_path, capfd):
    for folder in ("a", "b"):
        api.export(linear, tmp_path / "c" / folder)
    with pytest.raises(subprocess.CalledProcessError):
        Program(tmp_path / "c", {"armlet": linear}, tmp_path / "build")
    assert "armlet_push" in capfd.readouterr().err


def test_users_text_is_not_prefixed(kinds, tmp_path):
    need_tool("cc")
    labels = ("armlet", "armlet_push", 'ARMLET_HOP "QUAD"', '#include "armlet.h"', "*/ armlet.h")
    decider = replace(kinds["effort"].decider, quantity=Quantity("armlet_grip */ x", 100, "ARMLET_mm\n"))
    api.export(replace(kinds["effort"], labels=labels, decider=decider), tmp_path, name="hand")
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "hand.h"\n'
        "int main(void) { for (int k = 0; k <= HAND_CLASS_ARMLET_H; k++) puts(hand_labels[k]); }\n"
    )
    subprocess.run(["cc", *STRICT, *tmp_path.glob("*.c")], cwd=tmp_path, check=True)
    assert tuple(subprocess.check_output(tmp_path / "a.out", text=True).splitlines()) == labels
    assert '"armlet_grip ' in (tmp_path / "hand.h").read_text()


def test_a_second_export_replaces_only_the_files_of_its_name(linear, tmp_path):
    for name in (None, "left", "left_2"):
        api.export(streaming_model(), tmp_path / "both", name=name)
        api.export(linear if name == "left" else streaming_model(), tmp_path / "fresh", name=name)
    api.export(linear, tmp_path / "both", name="left")
    assert contents(tmp_path / "both") == contents(tmp_path / "fresh")
    api.export(linear, tmp_path / "both")
    assert (tmp_path / "both" / "left_2_classifier.c").exists()
    assert not (tmp_path / "both" / "armlet_classifier.c").exists()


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


def test_a_name_replaces_that_of_a_networks_file(tflite, tmp_path):
    result = api.export(tflite, tmp_path / "c", name="grip", stream=1)
    assert result.name == "grip"
    assert "void grip_stream(grip_state *state" in (tmp_path / "c" / "grip.h").read_text()
    api.export(tflite.rename(tmp_path / "grip.tflite"), tmp_path / "c")
    assert sorted(path.name for path in (tmp_path / "c").glob("grip*")) == ["grip.c", "grip.h"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        *((name, "not a C identifier") for name in ("", "2arms", "left-arm", "../x", "é", "a\n")),
        *((name, "keyword") for name in ("int", "class", "bool")),
        *((name, "reserved") for name in ("_x", "a__b", "a_", "armlet", "Armlet_model", "main")),
        *((name, "system header") for name in ("stdint", "Math", "signal", "features", "Arduino")),
        ("x" * 33, "longer than 32"),
    ],
)
def test_a_bad_name_is_refused(name, cause, linear, tflite, tmp_path):
    for each in (linear, tflite):
        with pytest.raises(UsageError, match=cause):
            api.export(each, tmp_path / "c", name=name)
    assert not (tmp_path / "c").exists()


def test_a_name_that_the_generated_c_uses_is_refused(tflite, tmp_path):
    with pytest.raises(UsageError, match="gives __never__"):
        api.export(tflite, tmp_path / "c", name="__never__")


def test_the_command_takes_a_name(linear, tmp_path):
    save_model(linear, tmp_path / "model")
    done = armlet("export", tmp_path / "model", "-o", tmp_path / "c", "--name", "wrist", "--json")
    assert {"wrist.h", "wrist.tflite", "wrist_tflite.c"} <= set(json.loads(done.stdout)["files"])
