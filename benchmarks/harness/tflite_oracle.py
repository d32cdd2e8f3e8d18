"""Runs each NAME.tflite on NAME.in.npy and writes NAME.out.npy: python tflite_oracle.py RUNTIME FOLDER

It is a process of its own, as the runtimes clash with TensorFlow.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np


def tflite_micro(path: Path, rows: np.ndarray) -> Iterator[np.ndarray]:
    from tflite_micro.python.tflite_micro import runtime

    network = runtime.Interpreter.from_file(str(path), arena_size=1 << 22)
    shape = network.get_input_details(0)["shape"]
    for row in rows:
        network.reset()
        network.set_input(row.reshape(shape), 0)
        network.invoke()
        yield network.get_output(0).flatten()


def ai_edge_litert(path: Path, rows: np.ndarray) -> Iterator[np.ndarray]:
    from ai_edge_litert.interpreter import Interpreter

    network = Interpreter(str(path))
    network.allocate_tensors()
    (given,), (result,) = network.get_input_details(), network.get_output_details()
    for row in rows:
        network.reset_all_variables()
        network.set_tensor(given["index"], row.reshape(given["shape"]))
        network.invoke()
        yield network.get_tensor(result["index"]).flatten()


if __name__ == "__main__":
    run = {"tflite_micro": tflite_micro, "ai_edge_litert": ai_edge_litert}[sys.argv[1]]
    for path in sorted(Path(sys.argv[2]).glob("*.tflite")):
        print(path.name, flush=True)
        np.save(path.with_suffix(".out.npy"), list(run(path, np.load(path.with_suffix(".in.npy")))))
