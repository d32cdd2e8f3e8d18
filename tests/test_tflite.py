"""model.tflite in the two runtimes. Each runs in a process of its own, as they clash with TensorFlow."""

import re
import subprocess
import sys

import numpy as np
import pytest
from support import need_module

from armlet import api
from armlet.core.network.reader import read_graph

RUNTIMES = {
    "tflite_micro": """
from tflite_micro.python.tflite_micro import runtime
net = runtime.Interpreter.from_file("model.tflite")
def run(row):
    net.set_input(row, 0); net.invoke()
    return net.get_output(0)
""",
    "ai_edge_litert": """
from ai_edge_litert.interpreter import Interpreter
net = Interpreter("model.tflite"); net.allocate_tensors()
def run(row):
    net.set_tensor(net.get_input_details()[0]["index"], row); net.invoke()
    return net.get_tensor(net.get_output_details()[0]["index"])
""",
}
MAIN = (
    "import numpy as np; np.save('out.npy', np.vstack([run(row[None]).copy() for row in np.load('in.npy')]))"
)


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("kind", ["model", "mlp"])
def test_the_runtime_agrees(kind, runtime, recording, tmp_path, request):
    need_module(runtime)
    folder = request.getfixturevalue(kind)
    api.export(folder, tmp_path)
    model = api.load_model(folder)
    frames = model.pipeline.scale.frames(api.read(recording).recordings[0].samples)
    real = model.normaliser.integer(model.pipeline.features(frames))
    random = np.random.default_rng(0)
    inputs = np.vstack([real, *(random.integers(-size, size, real.shape) for size in (10, 128))]).astype(
        np.int8
    )
    np.save(tmp_path / "in.npy", inputs)
    subprocess.run([sys.executable, "-c", RUNTIMES[runtime] + MAIN], cwd=tmp_path, check=True)
    outputs, tflite = np.load(tmp_path / "out.npy").astype(int), (tmp_path / "model.tflite").read_bytes()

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
