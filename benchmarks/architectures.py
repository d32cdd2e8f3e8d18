"""The named networks on myo4: python benchmarks/architectures.py [JOB] [MODEL...]

`small` trains each preset in full and verifies it. `paper` trains for two steps at the paper's size, to show
what it needs. `reuse` counts a decision with and without streaming inference. `random` uses the split of the
LSTM's paper, and `finetune` adapts to new wearers of myo7.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from harness.recordings import public_folder, read_public, subset

from armlet import api

NETWORKS = {kind.name: kind.options for kind in api.models() if kind.is_network}
BOARDS = ("emu-m4", "emu-m0")


def armlet(*arguments: object, flags: str = "") -> dict[str, Any]:
    command = [sys.executable, "-m", "armlet", *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"ARMLET_CFLAGS": flags})
    return json.loads(done.stdout) if done.stdout else {"refused": done.stderr.strip()}


def show(name: str, figures: dict[str, Any], *keys: str) -> None:
    print(name, {key: figures[key] for key in (*keys, "refused") if key in figures}, flush=True)


def train(model: str, out: Path) -> dict[str, Any]:
    return armlet("train", public_folder("myo4"), "--rate", 200, "--model", model, "-o", out / "model")


def verified(out: Path, samples: int) -> dict[str, Any]:
    """On the emulated M4, with the start of each gesture's file."""
    if "refused" in (built := armlet("build", out / "model", "-o", out / "build")):
        return built
    (out / "start").mkdir()
    for path in public_folder("myo4").glob("*.csv"):
        (out / "start" / path.name).write_text("".join(path.read_text().splitlines(True)[: samples // 8]))
    figures = armlet("verify", out / "model", out / "start", "--build", out / "build")
    return {key: value for key, value in figures.items() if key != "accuracy"}  # It includes training data.


def small(name: str, out: Path) -> None:
    figures = train(name, out) | verified(out, 2000)
    show(
        name, figures, "accuracy", "float_accuracy", "cost", "flash", "ram", "decisions", "mismatches", "lost"
    )


def paper(name: str, out: Path) -> None:
    if "size" in NETWORKS[name]:
        figures = train(f"{name}:size=paper,steps=2,qat=off", out) | verified(out, 80)
        show(name, figures, "cost", "flash", "ram", "decisions", "mismatches", "lost")


def reuse(name: str, out: Path) -> None:
    separator = "," if ":" in name else ":"
    train(f"{name}{separator}steps=2,qat=off", out)
    for board in BOARDS:
        whole, streamed = (
            armlet("profile", out / "model", "--board", board, flags=flags)
            for flags in ("-DARMLET_NO_REUSE", "")
        )
        share, added = streamed["cost"] / whole["cost"], streamed["ram"] - whole["ram"]
        print(f"{name} {board}: {share:.2f} of the cost, for {added} more bytes of RAM", flush=True)


def random(name: str, out: Path) -> None:
    result = api.train(
        public_folder("myo4"), out, api.Settings(rate=200, model=name, split="random", hop=150, report=False)
    )
    show(name, vars(result), "accuracy", "float_accuracy", "windows")


def finetune(name: str, out: Path) -> None:
    myo7 = read_public("myo7")
    seen = subset(myo7, {f"Male{n}" for n in range(8)}, "training0")
    api.train(seen, out / "model", api.Settings(model=name))
    for wearer in ("Male14", "Female0", "Female1"):
        own, test = subset(myo7, {wearer}, "training0"), subset(myo7, {wearer}, "Test0", "Test1")
        show(
            wearer,
            vars(api.finetune(out / "model", own, out / "tuned", test=test)),
            "accuracy_before",
            "accuracy",
        )


JOBS = {
    "small": (small, NETWORKS),
    "paper": (paper, NETWORKS),
    "reuse": (reuse, ["compact", "cnn1d"]),
    "random": (random, ["lstm", "lstm:size=paper"]),
    "finetune": (finetune, ["compact:rotation=0.5,patience=3,qat=on"]),
}

if __name__ == "__main__":
    if not JOBS.keys() >= set(sys.argv[1:2]):
        sys.exit(__doc__)
    for job_name in sys.argv[1:2] or JOBS:
        job, usual = JOBS[job_name]
        for each in sys.argv[2:] or usual:
            with tempfile.TemporaryDirectory() as scratch:
                job(each, Path(scratch))
