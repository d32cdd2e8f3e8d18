"""The default pipeline on each public data set: python benchmarks/accuracy.py"""

import tempfile

from harness.recordings import public_folder

from armlet import api

PER_WEARER = {"per_wearer": True, "split": "session"}
RUNS = [
    ("myo7", PER_WEARER | {"hold_out": "Test0,Test1", "window": 260, "hop": 25}),
    ("3dc", PER_WEARER | {"hold_out": "test"}),
    ("uci-gestures", PER_WEARER | {"hold_out": "2"}),
    ("uci-gestures", {"split": "subject", "folds": 9, "adapt": True}),
]

if __name__ == "__main__":
    for name, settings in RUNS:
        with tempfile.TemporaryDirectory() as scratch:
            result = api.train(public_folder(name), scratch, api.Settings(**settings, report=False))
        print(name, settings)
        for figure in ("accuracy", "float_accuracy", "adapted_accuracy"):
            own = [getattr(wearer, figure) for wearer in result.wearers]
            if own[0] is not None:
                print(f"  {figure}: {sum(own) / len(own):.2%} over {len(own)} wearers", end=", ")
                print(f"from {min(own):.1%} to {max(own):.1%}; as printed, {getattr(result, figure):.2%}")
        print(f"  confidence is {100 * result.calibration_error:.1f} points from accuracy", flush=True)
