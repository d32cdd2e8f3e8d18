"""model.tflite in the two runtimes."""

import re

import numpy as np
import pytest
from support.networks import run_in_oracle

from armlet import api
from armlet.core.network.reader import read_graph


@pytest.mark.slow
@pytest.mark.parametrize("runtime", ["tflite_micro", "ai_edge_litert"])
@pytest.mark.parametrize("kind", ["model", "mlp"])
def test_the_runtime_agrees(kind, runtime, recording, tmp_path, request):
    folder = request.getfixturevalue(kind)
    api.export(folder, tmp_path)
    model = api.load_model(folder)
    frames = model.pipeline.scale.frames(api.read(recording).recordings[0].samples)
    real = model.normaliser.integer(model.pipeline.features(frames))
    random = np.random.default_rng(0)
    inputs = np.vstack([real, *(random.integers(-size, size, real.shape) for size in (10, 128))]).astype(
        np.int8
    )
    tflite = (tmp_path / "model.tflite").read_bytes()
    outputs = run_in_oracle({"model": tflite}, {"model": inputs}, tmp_path, runtime)["model"]

    array = (tmp_path / "model_tflite.c").read_text().partition("= {")[2]
    assert bytes(map(int, re.findall(r"\d+", array))) == tflite
    decided = model.classifier.scores(inputs).argmax(1)
    is_top = outputs[np.arange(len(inputs)), decided] == outputs.max(1)
    assert len(set(decided)) == 5
    if runtime == "tflite_micro":
        np.testing.assert_array_equal(outputs, read_graph(tflite).run(inputs))
        assert is_top.all()
    else:
        assert is_top.mean() > 0.99
