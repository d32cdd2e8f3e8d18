"""The tables of the three papers whose recordings are public: python benchmarks/papers.py"""

import subprocess
import sys

from harness.recordings import public_folder

PAPERS = {
    "game-gestures": "myo4",
    "whole-gesture-features": "uci-gestures",
    "raw-sample-classifiers": "uci-gestures",
}

if __name__ == "__main__":
    for paper, data in PAPERS.items():
        subprocess.run([sys.executable, "-m", "armlet", "reproduce", paper, public_folder(data)], check=True)
