"""Exported C beside hand-written float C of the same features: python benchmarks/float_baseline.py"""

import tempfile
from dataclasses import astuple
from pathlib import Path

from harness.recordings import read_public
from harness.standalone import CPU_FLAGS, PEERS, measure_pipeline

from armlet import api


def main(scratch: Path) -> None:
    settings = api.Settings(features="mav,wl,zc,ssc", report=False)
    api.train(read_public("myo4", rate=200), scratch / "model", settings)
    api.export(scratch / "model", scratch / "c")
    print("| core | code | instructions | cost | flash | RAM |")
    for cpu in CPU_FLAGS:
        for title, folder in (("Armlet", scratch / "c"), ("hand-written float", PEERS / "float-baseline")):
            found = measure_pipeline(folder, cpu)
            cells = (f"{figure:,}" for figure in astuple(found))
            print(f"| {cpu} | {title} | {' | '.join(cells)} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
