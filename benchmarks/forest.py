"""One forest, as Armlet's code and as emlearn's, by the same meter: python benchmarks/forest.py

Needs `pip install emlearn`. Both take the same integers, and go from them to a class.
"""

import tempfile
from pathlib import Path
from unittest import mock

import emlearn
import numpy as np
from harness.recordings import read_public
from harness.standalone import CPU_FLAGS, INPUT, Figures, Program

from armlet import api
from armlet.core.progress import no_progress
from armlet.core.recordings.recording import Dataset
from armlet.export.c.classifier_code import ClassifierCode
from armlet.export.c.sources import c_sources
from armlet.train.evaluation.splits import splits
from armlet.train.experiment import Experiment, Recordings
from armlet.train.learners.trees import Forest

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


def measure(files: dict[str, str], main: str, inputs: np.ndarray, cpu: str) -> tuple[Figures, list[int]]:
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in files.items():
            Path(scratch, name).write_text(text)
        program = Program(Path(scratch), cpu, ["decide"], main)
    decided = []
    for row in inputs:
        program.meter.write(INPUT, row.tobytes())
        decided.append(program.meter.call("decide", INPUT))
    return program.figures(len(inputs)), decided


def compare(data: Dataset, settings: api.Settings) -> None:
    experiment = Experiment(Recordings(data, None, None), settings, no_progress)
    split = splits(experiment.examples, settings)[0]
    grow, grown = Forest.grow, []

    def grow_and_keep(*arguments: object) -> object:
        """emlearn needs the scikit-learn forest that Armlet's model is made from."""
        grown.append(grow(*arguments))
        return grown[-1]

    with mock.patch.object(Forest, "grow", grow_and_keep):
        examples = experiment.examples.take(split.train)
        model = experiment.fitter.fit(examples, experiment.features[split.train], False).model
    inputs = model.normaliser.integer(experiment.features[split.test])
    inputs = inputs[:: len(inputs) // WINDOWS]
    expected = model.classifier.scores(inputs).argmax(1)
    headers = {name: text for name, text in c_sources(model).items() if name.endswith(".h")}
    library = {path.name: path.read_text() for path in Path(emlearn.includedir).glob("*.h")}
    for cpu in CPU_FLAGS:
        code = OURS.format(code=ClassifierCode("classifier", model.classifier).code())
        results = [measure(headers, code, (inputs + 128).astype(np.uint8), cpu)]
        for method in ("inline", "loadable"):
            try:
                peer = emlearn.convert(grown[0], method=method, dtype="int16_t").save(name="peer")
            except ValueError:
                continue  # Its tables hold at most 127 features.
            results.append(
                measure(library | {"peer.h": peer}, THEIRS.format(count=model.inputs), inputs, cpu)
            )
        cells = [f"{f.cost:,} / {f.flash:,} ({np.mean(decided == expected):.0%})" for f, decided in results]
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
    myo4 = read_public("myo4", 200)
    compare(myo4, api.Settings(model="forest"))
    compare(myo4, api.Settings(model="forest:trees=10,depth=6", features="hudgins"))
    compare(read_public("3dc").by_wearer()["Participant1"], api.Settings(model="forest"))
