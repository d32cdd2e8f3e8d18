import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

from support.common import ROOT

from armlet.core.target import protocol

MAY_IMPORT = {
    "core": set(),
    "train": {"core"},
    "export": {"core"},
    "hostlink": {"core"},
    "analysis": {"core"},
}


def test_imports_run_one_way():
    for layer, allowed in MAY_IMPORT.items():
        found = set()
        for path in (ROOT / layer).rglob("*.py"):
            dots = len(path.relative_to(ROOT).parts)
            found.update(re.findall(rf"from \.{{{dots}}}(\w+)", path.read_text(encoding="utf-8")))
        assert found == allowed, layer


def test_the_protocol_page_has_every_message():
    page = (ROOT / "docs" / "protocol.md").read_text(encoding="utf-8")
    for message in protocol.MESSAGES:
        fields = f"`{message.fields}`" if message.fields else "-"
        assert f"| `0x{message.code:02X}` | {message.name} | {fields} |" in page


def test_the_wheel_works_beside_a_users_own_train_py(tmp_path):
    ignored = shutil.ignore_patterns(".*", "*.egg-info", "out")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    subprocess.run([sys.executable, "-m", "build", "-o", tmp_path, source], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.split("/")[0].split("-")[0] for name in wheel.namelist()} == {"armlet"}
        wheel.extractall(tmp_path / "site")
    for name in ("train", "export", "core"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the user module was imported')")
    script = "import armlet.cli, sys; assert 'site' in armlet.cli.__file__; armlet.cli.main()"
    command = [sys.executable, "-c", script, "demo", "--json", "--compiler", "zig"]
    output = subprocess.check_output(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    )
    assert json.loads(output)["passed"]
