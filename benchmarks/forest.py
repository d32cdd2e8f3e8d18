"""One forest, as Armlet's code and as emlearn's, by the same meter: python benchmarks/forest.py

Needs `pip install emlearn`. Both take the same integers, and go from them to a class.
"""

import sys
import tempfile
from pathlib import Path

import emlearn
import numpy as np

from armlet import api
from armlet.core.progress import no_progress
from armlet.core.recordings.recording import Dataset
from armlet.export.c.classifier_code import Part
from armlet.export.c.sources import c_sources
from armlet.train.evaluation.splits import splits
from armlet.train.experiment import Experiment, Recordings
from armlet.train.learners.trees import Forest

SHARED = Path(__file__).resolve().parents[2] / "shared"
sys.path.insert(0, str(SHARED / "bench"))
import cost  # noqa: E402

WINDOWS = 200
OURS = """#include "armlet_scores.h"
{code}
int decide(const uint8_t *inputs)
{{
    int32_t scores[ARMLET_CLASSES];
    classifier_score(inputs, scores);
    return best_of(scores);
}}"""
THEIRS = '#include "peer.h"\nint decide(const int16_t *inputs) {{ return peer_predict(inputs, {count}); }}'


def measure(
    files: dict[str, str], main: str, inputs: np.ndarray, cpu: str
) -> tuple[dict[str, int], list[int]]:
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in files.items():
            Path(scratch, name).write_text(text)
        meter = cost.build(Path(scratch), cpu, ["decide"], main)
    decided = []
    for row in inputs:
        meter.core.mem_write(cost.INPUT, row.tobytes())
        decided.append(meter.call("decide", cost.INPUT))
    return meter.figures(len(inputs)), decided


def compare(data: Dataset, settings: api.Settings) -> None:
    experiment = Experiment(Recordings(data, None, None), settings, no_progress)
    split, grow, grown = splits(experiment.examples, settings)[0], Forest.grow, []
    Forest.grow = lambda *arguments: grown.append(grow(*arguments)) or grown[-1]
    model = experiment.fitter.fit(
        experiment.examples.take(split.train), experiment.features[split.train], False
    ).model
    Forest.grow = grow
    inputs = model.normaliser.integer(experiment.features[split.test])
    inputs = inputs[:: len(inputs) // WINDOWS]
    expected = model.classifier.scores(inputs).argmax(1)
    headers = {name: text for name, text in c_sources(model).items() if name.endswith(".h")}
    library = {path.name: path.read_text() for path in Path(emlearn.includedir).glob("*.h")}
    for cpu in cost.FLAGS:
        code = OURS.format(code=Part("classifier", model.classifier).code())
        results = [measure(headers, code, (inputs + 128).astype(np.uint8), cpu)]
        for method in ("inline", "loadable"):
            try:
                peer = emlearn.convert(grown[0], method=method, dtype="int16_t").save(name="peer")
            except ValueError:
                continue  # Its tables hold at most 127 features.
            results.append(
                measure(library | {"peer.h": peer}, THEIRS.format(count=model.inputs), inputs, cpu)
            )
        cells = [
            f"{f['cost']:,} / {f['flash']:,} ({np.mean(decided == expected):.0%})" for f, decided in results
        ]
        print(
            f"| {data.recordings[0].layout}, `{settings.features}`, `{settings.model}` | {cpu}",
            *cells,
            sep=" | ",
        )


if __name__ == "__main__":
    print(
        "| forest | core | cost / flash (decisions equal to the reference's): Armlet, emlearn inline, "
        "loadable |"
    )
    myo4 = api.read(SHARED / "data" / "myo4", 200)
    compare(myo4, api.Settings(model="forest"))
    compare(myo4, api.Settings(model="forest:trees=10,depth=6", features="hudgins"))
    compare(api.read(SHARED / "data" / "3dc.zip").by_wearer()["Participant1"], api.Settings(model="forest"))
