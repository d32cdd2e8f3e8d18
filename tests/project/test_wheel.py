"""The package as pip installs it."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support.common import ROOT

NOT_INSTALLED = ("benchmarks", "docs", "tests", "tools")


def untracked(folder, names):
    """What a checkout gathers at its top: environments, builds, outputs and public recordings."""
    if Path(folder) != ROOT:
        return []
    kept = (*NOT_INSTALLED, "boards", "firmware", "recipes")
    folders = [name for name in names if (ROOT / name).is_dir() and name not in kept]
    return [name for name in folders if not (ROOT / name / "__init__.py").exists()]


@pytest.mark.slow
def test_the_wheel_has_every_file_and_works_beside_a_users_own_train_py(tmp_path):
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=untracked)
    sources = {"__init__.py", "__main__.py", "py.typed"}
    for path in source.glob("*/**/*"):
        name = path.relative_to(source)
        if path.is_file() and name.parts[0] not in NOT_INSTALLED and "__pycache__" not in name.parts:
            sources.add(name.as_posix())
    subprocess.run([sys.executable, "-m", "build", "-o", tmp_path, source], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.split("/")[0].split("-")[0] for name in wheel.namelist()} == {"armlet"}
        packed = {name.removeprefix("armlet/") for name in wheel.namelist() if name.startswith("armlet/")}
        wheel.extractall(tmp_path / "site")
    assert packed == sources
    for name in ("train", "export", "core"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the user module was imported')")
    script = "import armlet.cli, sys; assert 'site' in armlet.cli.__file__; armlet.cli.main()"
    command = [sys.executable, "-c", script, "demo", "--json", "--compiler", "zig"]
    output = subprocess.check_output(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    )
    assert json.loads(output)["passed"]
