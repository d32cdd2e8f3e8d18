"""Accuracy, cost, size and time on myo4: python benchmarks/figures.py"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from harness.recordings import public_folder

MODELS = {"default": [], "mav,wl,zc,ssc": ["--features", "mav,wl,zc,ssc"], "mlp": ["--model", "mlp"]}


def output_of(*arguments: str | Path) -> bytes:
    return subprocess.check_output([sys.executable, "-m", "armlet", *arguments], stderr=subprocess.DEVNULL)


def armlet(*arguments: str | Path) -> dict[str, Any]:
    return json.loads(output_of(*arguments, "--json"))


def median_seconds(*arguments: str | Path) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        output_of(*arguments)
        times.append(time.perf_counter() - start)
    return sorted(times)[1]


def main(scratch: Path) -> None:
    myo4 = public_folder("myo4")
    for name, options in MODELS.items():
        model, build = scratch / "model", scratch / "build"
        trained = armlet("train", myo4, "--rate", "200", "-o", model, *options)
        print(f"{name}: {trained['accuracy']:.2%} integer, {trained['float_accuracy']:.2%} float")
        for board in ("emu-m4", "emu-m0"):
            print(f"  {board} cost", armlet("profile", model, myo4, "--board", board)["cost"])
        for board in ("emu-m4", "emu-m0"):
            for compiler in ("gcc", "zig"):
                built = armlet("build", model, "--board", board, "--compiler", compiler, "-o", build)
                figures = built | armlet("verify", model, myo4, "--build", build)
                keys = ("flash", "ram", "decisions", "mismatches", "lost")
                print(" ", board, compiler, {key: figures[key] for key in keys}, flush=True)
    for compiler in ("gcc", "zig"):
        seconds = median_seconds("run", myo4, "--rate", "200", "-o", scratch / "out", "--compiler", compiler)
        print(f"run with {compiler}: {seconds:.1f} s")
    print(f"--help: {median_seconds('--help'):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
