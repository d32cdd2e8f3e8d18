"""All that was public in a release is still there. The lists in lists/ say what that is."""

import subprocess

import listing
import pytest
from c_names import HEADERS, program_using
from command_runs import RUNS, output_items
from harness.host_compiler import STRICT
from listing import breaks, read_list, starting_with
from released_support import FIXTURES
from support.common import need_module, need_tool

from armlet import api

EXTRAS = {"finetune": "tensorflow", "video": "cv2"}


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    return listing.export_all(tmp_path_factory.mktemp("exports"))


def test_python_functions_parameters_and_results():
    assert breaks(read_list("python"), listing.python_items()) == []


@pytest.mark.slow
def test_the_pytest_fixture_and_its_options(tmp_path):
    assert breaks(read_list("pytest"), listing.pytest_items(tmp_path)) == []


def test_commands_arguments_and_flags():
    assert breaks(read_list("commands"), listing.command_items()) == []


def test_the_protocols_messages():
    assert breaks(read_list("protocol"), listing.protocol_items()) == []


@pytest.mark.slow
@pytest.mark.parametrize("command", RUNS)
def test_a_commands_keys_columns_and_files(command, tmp_path):
    if command in EXTRAS:
        need_module(EXTRAS[command])
    released = starting_with(f"{command} ", read_list("outputs"))
    assert released
    assert breaks(released, output_items(command, tmp_path)) == []


def test_every_released_command_with_json_is_run():
    with_json = {route.split()[1] for route in read_list("commands") if route.endswith(" --json")}
    assert with_json - set(RUNS) == set()


def test_the_exported_files(exports):
    assert breaks(read_list("exported_files"), listing.exported_file_items(exports)) == []


def test_the_micropython_names(exports):
    assert breaks(read_list("micropython"), listing.micropython_items(exports)) == []


@pytest.mark.parametrize(
    ("file", "name"), [("CMakeLists.txt", "armlet::armlet"), ("zephyr/Kconfig", "config ARMLET")]
)
def test_the_names_in_build_systems(exports, file, name):
    assert name in (exports / "cmake" / file).read_text()


def c_complaints(export, items, exports, folder):
    """What the compiler, the linker or the program has to say about a program that uses these names."""
    need_tool("cc")
    (folder / "user.c").write_text(program_using(export, items))
    sources = [folder / "user.c", *(exports / export).glob("*.c")]
    command = ["cc", *STRICT, f"-I{exports / export}", *sources, "-o", folder / "user"]
    compiled = subprocess.run(command, capture_output=True, text=True)
    return compiled.stderr if compiled.returncode else subprocess.check_output(folder / "user", text=True)


@pytest.mark.parametrize("export", HEADERS)
def test_a_c_program_can_use_every_name(export, exports, tmp_path):
    released = starting_with(f"{export} ", read_list("c"))
    assert released
    assert c_complaints(export, released, exports, tmp_path) == ""


@pytest.mark.slow
def test_armlet_cflags_and_the_documented_macros_change_a_build(tmp_path, monkeypatch):
    usual = api.build(FIXTURES / "model-2-network", tmp_path)
    monkeypatch.setenv("ARMLET_CFLAGS", "-DARMLET_PORTABLE")
    assert api.build(FIXTURES / "model-2-network", tmp_path).flash != usual.flash
    monkeypatch.setenv("ARMLET_CFLAGS", "-DARMLET_NO_REUSE")
    assert api.build(FIXTURES / "model-2-network", tmp_path).ram < usual.ram
    monkeypatch.setenv("ARMLET_CFLAGS", "-DEVENT_ROOM=4096")
    assert api.build(FIXTURES / "model-3-event", tmp_path).ram > 13 * 4096  # 13 bytes an event.


def items_of(function):
    items = {}
    listing.add_function(items, "f", function)
    return items


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (lambda data, rate=200, *, seed=0: None, []),
        (lambda data=None, rate=200, seed=0, more=1: None, []),
        (lambda data, rate=200: None, ["f(seed) is gone"]),
        (lambda data, rate=100, *, seed=0: None, ["f(rate) is no longer optional with default 200"]),
        (lambda data, more=1, rate=200, *, seed=0: None, ["f(rate) is no longer at position 1"]),
        (lambda data, /, rate=200, *, seed=0: None, ["f(data) is no longer by name"]),
        (lambda data, rate=200, *, more, seed=0: None, ["f(more) is now required"]),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(later, expected):
    assert breaks(items_of(lambda data, rate=200, *, seed=0: None), items_of(later)) == expected


def test_the_comparison_misses_no_method_of_a_result(monkeypatch):
    monkeypatch.delattr(type(api.load_model(FIXTURES / "model-2")), "trace")
    assert "load_model().trace().scores is gone" in breaks(read_list("python"), listing.python_items())


@pytest.mark.parametrize(
    ("name", "fact", "complaint"),
    [
        ("armlet_gone", "function void (void)", "armlet_gone"),
        ("armlet_decision.confidence", "member uint32_t", "incompatible"),
        ("ARMLET_CERTAIN", "constant 100", "ARMLET_CERTAIN"),
    ],
)
def test_the_c_program_notices_a_change(name, fact, complaint, exports, tmp_path):
    assert complaint in c_complaints("plain", {f"plain armlet.h {name}": [fact]}, exports, tmp_path)
