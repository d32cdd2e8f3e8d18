"""Time and memory on hours of simulated EMG: python benchmarks/long_recordings.py [HOURS...] (Unix only)"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

RATE, CHANNELS = 1000, 8
READ = "import sys; from armlet import api; api.read(sys.argv[1])"


def write(path: Path, hours: float) -> None:
    from armlet.core.recordings.simulation import GESTURES, simulate

    with path.open("w") as file:
        file.write("time," + "".join(f"ch{n + 1}," for n in range(CHANNELS)) + "label\n")
        for minute in range(round(60 * hours)):
            part = simulate(CHANNELS, RATE, repetitions=6, seconds=2, seed=minute)
            rows = zip(part.samples.astype(int).tolist(), part.label_codes.tolist(), strict=True)
            for n, (row, code) in enumerate(rows, minute * 60 * RATE):
                file.write(f"{n / RATE:.3f},{','.join(map(str, row))},{GESTURES[code]}\n")


def measure(name: str, hours: float, *arguments: str | Path) -> None:
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{name} failed with the status {status}.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    cpu, wall = usage.ru_utime + usage.ru_stime, time.perf_counter() - start
    print(f"| {hours:g} | {name} | {cpu:.1f} | {wall:.1f} | {peak:.0f} |", flush=True)


def main() -> None:
    print("| hours | | CPU s | wall s | peak MB |\n|---|---|---|---|---|")
    for hours in map(float, sys.argv[1:] or ["1", "10"]):
        with tempfile.TemporaryDirectory() as scratch:
            data, model = Path(scratch, "simulated.csv"), Path(scratch, "model")
            with ProcessPoolExecutor(1) as worker:  # A child's peak memory starts from its parent's.
                worker.submit(write, data, hours).result()
            measure("`api.read`", hours, "-c", READ, data)
            measure("`train`", hours, "-m", "armlet", "train", data, "-o", model)
            measure("`predict`", hours, "-m", "armlet", "predict", model, data)


if __name__ == "__main__":
    main()
