"""Feature extraction on the host, beside LibEMG's: python benchmarks/host_speed.py [PYTHON_WITH_LIBEMG]

LibEMG needs NumPy 1, so it runs in an interpreter of its own. Each side goes from the same simulated samples
in memory to a table of features. Times are the shortest CPU time of three.
"""

import json
import subprocess
import sys
import tempfile
import time
import timeit
from dataclasses import replace
from pathlib import Path

import numpy as np

from armlet import api
from armlet.core.recordings.recording import Dataset
from armlet.core.recordings.simulation import simulate

SETS = {
    "hudgins": ["MAV", "WL", "ZC", "SSC"],
    "game-gestures": ["MAV", "WL", "ZC", "AR"],
    "rms,var,iemg,dasdv,wamp,mnf,mdf,mnp": ["RMS", "VAR", "IAV", "DASDV", "WAMP", "MNF", "MDF", "MNP"],
}
PEER = """
import json, sys, time, timeit, numpy
from libemg.feature_extractor import FeatureExtractor
from libemg.utils import get_windows
samples, extractor = numpy.load(sys.argv[1]), FeatureExtractor()
def extract():
    return extractor.extract_features(json.loads(sys.argv[2]), get_windows(samples, 200, 50), array=True)
print(min(timeit.repeat(extract, timer=time.process_time, number=1, repeat=3)))
"""


def seconds(data: Dataset, features: str) -> float:
    settings = api.Settings(features=features)
    return min(
        timeit.repeat(lambda: api.features(data, settings), timer=time.process_time, number=1, repeat=3)
    )


if __name__ == "__main__":
    python = sys.argv[1] if sys.argv[1:] else sys.executable
    whole = simulate(rate=1000, repetitions=300)
    whole = replace(whole, samples=whole.samples - 2048)
    tenth = replace(whole, samples=whole.samples[:300_000], label_codes=whole.label_codes[:300_000])
    print("| features | Armlet, 5 min | LibEMG, 5 min | times as fast | Armlet, 50 min |")
    with tempfile.TemporaryDirectory() as scratch:
        np.save(Path(scratch, "samples.npy"), tenth.samples)
        for ours, theirs in SETS.items():
            command = [python, "-c", PEER, Path(scratch, "samples.npy"), json.dumps(theirs)]
            peer = float(subprocess.check_output(command).split()[-1])
            short, long = (seconds(Dataset((part,), 1000), ours) for part in (tenth, whole))
            print(
                f"| `{ours}` | {short:.3f} s | {peer:.3f} s | {peer / short:.1f} | {long:.2f} s |", flush=True
            )
