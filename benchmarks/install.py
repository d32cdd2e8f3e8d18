"""The size of a plain install, and where it resolves: python benchmarks/install.py [CHECKOUT]

It installs into a temporary virtual environment, so it needs the network and about 2 GB of disk.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

PLATFORMS = {
    "Windows x86-64": "x86_64-pc-windows-msvc",
    "Intel Mac": "x86_64-apple-darwin",
    "Apple-silicon Mac": "aarch64-apple-darwin",
    "Linux x86-64": "x86_64-manylinux_2_28",
}
PYTHONS = ("3.11", "3.13")
LARGEST_SHOWN = 6


def new_environment(folder: Path, requirement: str | Path) -> Path:
    """As a user would make it, so pip compiles bytecode. Returns its interpreter."""
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    subprocess.run([python, "-I", "-m", "pip", "install", "--quiet", requirement], check=True)
    return python


def print_size(environment: Path) -> None:
    lengths = Counter[str]()
    on_disk = 0
    for path in [environment, *environment.rglob("*")]:
        status = path.lstat()
        on_disk += 512 * status.st_blocks if hasattr(status, "st_blocks") else status.st_size
        if path.is_file():
            _, _, inside = path.as_posix().partition("/site-packages/")
            lengths[inside.split("/")[0].removesuffix(".libs")] += status.st_size
    print(f"{lengths.total() / 1e6:.0f} MB in files, {on_disk / 1e6:.0f} MB on disk. The largest, in MB:")
    print(", ".join(f"{name} {size / 1e6:.0f}" for name, size in lengths.most_common(LARGEST_SHOWN)))


def resolves(uv_python: Path, requirements: list[str], platform: str, version: str) -> bool:
    """With wheels only. Unlike pip, uv evaluates markers for the platform that it is asked about."""
    command = [uv_python, "-m", "uv", "pip", "compile", "-", "--quiet", "--only-binary", ":all:"]
    command += ["--python-platform", platform, "--python-version", version]
    done = subprocess.run(command, input="\n".join(requirements), capture_output=True, text=True)
    if done.returncode and "No solution found" not in done.stderr:
        sys.exit(f"uv failed: {done.stderr}")
    return done.returncode == 0


def print_platforms(checkout: Path, uv_python: Path) -> None:
    project = tomllib.loads((checkout / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    print(f"\n| resolves with wheels only | {' | '.join(f'Python {version}' for version in PYTHONS)} |")
    print("|---" * (1 + len(PYTHONS)) + "|")
    for name, platform in PLATFORMS.items():
        found = [resolves(uv_python, project["dependencies"], platform, version) for version in PYTHONS]
        print(f"| {name} | {' | '.join('yes' if each else 'no' for each in found)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", nargs="?", type=Path, default=Path(__file__).resolve().parents[1])
    checkout = parser.parse_args().checkout
    with tempfile.TemporaryDirectory() as scratch:
        # pip builds in the folder that it is given, and would pick up an earlier build there.
        copy = Path(scratch, "checkout")
        shutil.copytree(checkout, copy, ignore=lambda folder, names: leftovers(checkout, folder, names))
        new_environment(Path(scratch, "armlet"), copy)
        print_size(Path(scratch, "armlet"))
        print_platforms(checkout, new_environment(Path(scratch, "uv"), "uv"))


def leftovers(checkout: Path, folder: str, names: list[str]) -> list[str]:
    if Path(folder) != checkout:
        return []
    return [name for name in names if name == "build" or name.startswith(".") or name.endswith(".egg-info")]


if __name__ == "__main__":
    main()
