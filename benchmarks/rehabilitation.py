"""The rehabilitation figures: python benchmarks/rehabilitation.py [PART...]

The parts are aperture, video, events, mindrove, trials, finding and kin-mus.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness.hand_video import LIGHTS, SKINS, render, write_video
from harness.recordings import public_folder, read_public
from scipy.io import savemat

from armlet import api

QUIET = api.Settings(report=False)
TRIAL_MODELS = ("lda", "svm:c=10,kilobytes=400", "xgboost:colsample=0.1,rounds=100,depth=3")


def aperture(scratch: Path) -> None:
    result = api.aperture(
        public_folder("mindrove-aperture"), scratch / "out", sizes="25.4,50.8,76.2,101.6,127"
    )
    counts = np.array([[*wearer.openings.values()] for wearer in result.wearers])
    print(
        f"9 to 11 openings in {np.sum(abs(counts - 10) <= 1)} of {counts.size}; 10 in {np.sum(counts == 10)}"
    )
    for wearer in result.wearers:
        print(wearer.subject, f"rho {wearer.spearman.statistic:.3f}", wearer.regression)
    print("Friedman", result.friedman)
    data = read_public("mindrove-aperture").by_wearer()[result.wearers[0].subject]
    _verify(
        scratch / "out" / str(result.wearers[0].folder),
        replace(data, recordings=data.recordings[:1]),
        scratch,
    )


def video(scratch: Path) -> None:
    random = np.random.default_rng(1)
    for markers, ruler in (("green", "blue"), ("aruco", "aruco")):
        errors = []
        for skin in SKINS.values():
            for light in LIGHTS.values():
                truth, angles = random.uniform(25, 125, 8), random.uniform(-0.4, 0.4, 8)
                frames = (
                    render(size, skin, light, markers, angle)
                    for size, angle in zip(truth, angles, strict=True)
                )
                api.video(
                    write_video(scratch / "a.avi", frames), scratch / "a.csv", markers=markers, ruler=ruler
                )
                errors += list(np.abs(np.genfromtxt(scratch / "a.csv", delimiter=",")[1:, 1] - truth))
        missed = np.isnan(errors).sum()
        print(f"{markers}: {len(errors)} frames, {missed} missed, worst {np.nanmax(errors):.2f} mm")


def events(scratch: Path) -> None:
    settings = replace(QUIET, event="7", window=750, split="session", hold_out="3", curve=True)
    for number, (wearer, data) in enumerate(read_public("myo-continuous").by_wearer().items()):
        for features in ("stroke-monitoring", "default"):
            print(
                wearer,
                features,
                api.train(data, scratch / "m", replace(settings, features=features)).detection,
            )
        if number == 0:
            _verify(scratch / "m", replace(data, recordings=data.recordings[-2:]), scratch)


def mindrove(scratch: Path) -> None:
    """The stamps are model-labelled: 750 ms after each opening that `repetitions` finds begins."""
    (scratch / "13").mkdir()
    cylinders = sorted(public_folder("mindrove-aperture").glob("13/[0-9]*.csv"))
    for number, original in enumerate(cylinders):
        # Under its own name, a file would be labelled with its cylinder.
        path = shutil.copy(original, scratch / "13" / f"recording{number}.csv")
        stamps = (str(each.start + 0.75) for each in api.repetitions(path).repetitions)
        path.with_suffix(".events.csv").write_text("\n".join(stamps))
    settings = replace(QUIET, accelerometer=True, features="stroke-monitoring", window=750, highpass=20)
    result = api.run(scratch / "13", scratch / "out", settings)
    print(result.training.inputs, "inputs", result.training.detection, result.verification, sep="\n")


def trials(scratch: Path) -> None:
    data = read_public("rps-trials")
    for model in TRIAL_MODELS:
        for split, folds in (("random", 5), ("subject", 9)):
            result = api.train(
                data, scratch / "m", replace(QUIET, segments=3, model=model, split=split, folds=folds)
            )
            print(
                model, split, f"{result.accuracy:.2%} integer, {result.float_accuracy:.2%} float", flush=True
            )
        _verify(scratch / "m", replace(data, recordings=data.recordings[::27]), scratch, "emu-m4")
    fewer = replace(QUIET, segments=3, features="log_mav,log_corr")
    paper = replace(
        QUIET, segments=5, features="daily-activities", scaling="minmax", model="svm:c=10,kilobytes=4000"
    )
    for name, settings in (("fewer features", fewer), ("the paper's features", paper)):
        for split, folds in (("random", 5), ("subject", 9)):
            result = api.train(data, scratch / "m", replace(settings, split=split, folds=folds))
            print(name, split, f"{result.accuracy:.2%}")


def finding(scratch: Path) -> None:
    settings = replace(QUIET, unlabelled="0", segments=3, find_activities=True, split="session", hold_out="3")
    everyone = api.read(api.Files(public_folder("myo-continuous"), settings))
    for number, (wearer, data) in enumerate(everyone.by_wearer().items()):
        try:
            result = api.train(data, scratch / "m", settings)
            print(wearer, f"{result.accuracy:.2%} of {result.windows}", result.detection)
        except api.ArmletError as error:
            print(wearer, error)
        if number == 0:
            _verify(scratch / "m", replace(data, recordings=data.recordings[-2:]), scratch)


def kin_mus(scratch: Path) -> None:
    """Noise in the layout of RAW_EMG.mat. The paper's trials last 4.66 to 33.62 s; these average 14 s."""
    random = np.random.default_rng(0)
    lengths = np.r_[4660, 33620, 4660 + (28960 * random.beta(2, 4, 570)).astype(int)]
    table = np.zeros((1, 572), [("Subject", object), ("ADL", object), ("Raw_EMG", object)])
    for at, length in enumerate(lengths):
        table[0, at] = (1 + at // 26, 1 + at % 26, random.normal(0, 0.05, (length, 7)))
    savemat(scratch / "RAW_EMG.mat", {"RAW_EMG": table})
    del table
    command = [sys.executable, "-m", "armlet", "features", scratch / "RAW_EMG.mat", "--segments", "100"]
    with (scratch / "features.csv").open("w+") as output:
        began = time.perf_counter()
        child = subprocess.Popen([*command, "--features", "daily-activities"], stdout=output)
        _, _, used = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        output.seek(0)
        shape = [line.count(",") - 1 for line in output][1:]
    print(f"{lengths.sum()} samples to {len(shape)} x {shape[0]}: {seconds:.0f} s", end=", ")
    print(f"{used.ru_utime + used.ru_stime:.0f} s of CPU, {used.ru_maxrss / 2**20:.2f} GB")


def _verify(model: Path, data: object, scratch: Path, board: str = "emu-m0") -> None:
    built = api.build(model, scratch / "build", board)
    result = api.verify(model, data, firmware=scratch / "build")
    print(
        f"{board}: flash {built.flash}, RAM {built.ram}; {result.decisions} decisions, passed {result.passed}"
    )


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (aperture, video, events, mindrove, trials, finding, kin_mus)
}

if __name__ == "__main__":
    if not PARTS.keys() >= set(sys.argv[1:]):
        sys.exit(__doc__)
    for part in sys.argv[1:] or PARTS:
        print(f"== {part}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](Path(folder))
