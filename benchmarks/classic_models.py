"""Each classic model against its float form, and on both emulated boards.

    python benchmarks/classic_models.py [MODEL...]

3dc is its first wearer, from `train` to `test`. Each board is verified on the first 3 s of every class.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from harness.recordings import read_public

from armlet import api
from armlet.core.recordings.recording import Dataset

MODELS = [
    "lda", "qda", "logistic", "svm:kernel=linear", "svm:kernel=poly", "svm", "svm:kernel=sigmoid",
    "knn", "bayes", "tree", "forest", "xgboost", "hard-vote", "soft-vote", "stack",
]  # fmt: skip


def excerpt(data: Dataset) -> Dataset:
    firsts = {recording.label_names: recording for recording in reversed(data.recordings)}.values()
    end = int(3 * data.known_rate())
    cut = (replace(r, samples=r.samples[:end], label_codes=r.label_codes[:end]) for r in firsts)
    return replace(data, recordings=tuple(cut))


def measure(data: Dataset, settings: api.Settings, scratch: Path) -> None:
    trained = api.train(data, scratch, settings)
    checks = []
    for board in ("emu-m4", "emu-m0"):
        api.build(scratch, scratch / board, board)
        checks.append(api.verify(scratch, excerpt(data), firmware=scratch / board))
    print(
        f"| `{settings.model}` | {data.recordings[0].layout} | {trained.accuracy:.2%} "
        f"| {trained.float_accuracy:.2%} | {100 * trained.calibration_error:.1f} "
        f"| {trained.flash:,} | {trained.cost:,} "
        f"| {sum(c.decisions for c in checks)} | {sum(c.mismatches + c.lost for c in checks)} |",
        flush=True,
    )


if __name__ == "__main__":
    sets = [
        (read_public("myo4", 200), api.Settings()),
        (read_public("3dc").by_wearer()["Participant1"], api.Settings(split="session", hold_out="test")),
    ]
    print("| model | data | integer | float | confidence off by | flash | M4 cost | compared | mismatches |")
    for model in sys.argv[1:] or MODELS:
        for data, settings in sets:
            with tempfile.TemporaryDirectory() as folder:
                measure(data, replace(settings, model=model), Path(folder))
