"""Running an exported MicroPython folder: under the real interpreter, and with a board's 32-bit words."""

import ast
import contextlib
import ctypes
import socket
import subprocess
import threading
import types
from dataclasses import replace

import numpy as np

from armlet import api
from armlet.core.model.classifiers import Network
from armlet.core.model.folder import save_model
from armlet.core.model.postprocessing import PostProcessor
from armlet.train.effort import fit_effort
from armlet.train.learners.trees import pack_trees
from support.common import (
    SUPPORT,
    hard_frames,
    make_pipeline,
    need_tool,
    random_model,
)
from support.models import full_tree
from support.network_graphs import Network as ModelBuilder

SCRIPTS = SUPPORT / "micropython_harness"
HANG_SECONDS = 600
"""Only a program that hangs takes this long."""


def exported(model, folder):
    save_model(model, folder / "model")
    api.export(folder / "model", folder / "py", form="micropython")
    return folder / "py"


def run_script(folder, script, *arguments, **options):
    """One of the harness's scripts, with the folder's modules on its path."""
    need_tool("micropython")
    code = (
        f"import sys; sys.path.append({str(SCRIPTS)!r}); sys.argv[1:] = {list(arguments)!r}; import {script}"
    )
    return subprocess.Popen(["micropython", "-c", code], cwd=folder, **options)


def interpreted_trace(folder, frames):
    """What the module decides while the heap is locked, in the columns of `reference_trace`."""
    (folder / "frames").write_bytes(frames.astype("<i2").tobytes())
    process = run_script(folder, "trace", stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    output = process.communicate(timeout=HANG_SECONDS)[0].decode()
    assert process.returncode == 0, output
    return np.array([line.split() for line in output.splitlines()], np.int64)


@contextlib.contextmanager
def serving(folder, script, *arguments):
    """Yield a port. Each connection to it gets a new interpreter, on its standard input and output."""
    need_tool("micropython")
    processes = []

    def accept(server):
        with contextlib.suppress(OSError):
            while True:
                with server.accept()[0] as connection:
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    processes.append(
                        run_script(folder, script, *arguments, stdin=connection, stdout=connection)
                    )

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=accept, args=(server,), daemon=True).start()
        try:
            yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        finally:
            server.shutdown(socket.SHUT_RDWR)
            for process in processes:
                process.kill()
                process.wait()


def _word(value):
    return (value + 2**31) % 2**32 - 2**31


def _shift_count(count):
    assert 0 <= count < 32, "cores differ on such a shift"
    return count


def _small(value):
    assert not isinstance(value, int) or -(2**30) <= value < 2**30, "a board would allocate for this"
    return value


class _Words(ast.NodeTransformer):
    """Within viper functions, wraps each result to 32 bits."""

    def visit_FunctionDef(self, node):
        self.is_viper = bool(node.decorator_list)
        self.generic_visit(node)
        self.is_viper = False
        return node

    is_viper = False

    def visit_AugAssign(self, node):
        text = f"{ast.unparse(node.target)} = {ast.unparse(ast.BinOp(node.target, node.op, node.value))}"
        return self.visit(ast.parse(text).body[0])

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if self.is_viper and isinstance(node.op, ast.LShift | ast.RShift):
            node.right = ast.Call(ast.Name("_shift_count", ast.Load()), [node.right], [])
        return ast.Call(ast.Name("_word", ast.Load()), [node], []) if self.is_viper else node


def word_trace(folder, frames):
    """The same as `interpreted_trace`, by CPython made to count as viper does on a board.

    The interpreter that the tests have is of 64 bits, and so cannot show an overflow of 32. Here pointers
    are bounded too.
    """

    def pointer(kind):
        return lambda buffer: (kind * (memoryview(buffer).nbytes // ctypes.sizeof(kind))).from_buffer(buffer)

    def viper(function):
        return lambda *arguments: _small(function(*map(_small, arguments)))

    def importer(name, *_):
        stand_ins = {
            "micropython": types.SimpleNamespace(viper=viper, const=int),
            "struct": types.SimpleNamespace(calcsize={"P": 4}.get),
        }
        return stand_ins.get(name) or __import__(name)

    path = folder / "armlet_model.py"
    pointers = {"ptr8": ctypes.c_uint8, "ptr16": ctypes.c_uint16, "ptr32": ctypes.c_int32}
    module = {name: pointer(kind) for name, kind in pointers.items()} | {
        "__builtins__": __builtins__ | {"__import__": importer},
        "__file__": str(path),
        "uint": lambda value: value % 2**32,
        "_word": _word,
        "_shift_count": _shift_count,
    }
    exec(ast.unparse(_Words().visit(ast.parse(path.read_text()))), module)
    indices = [module[name] for name in ("SAMPLE", "CLASS_INDEX", "RAW_CLASS_INDEX", "CONFIDENCE", "EFFORT")]
    return np.array(
        [
            [*(module["decision"][index] for index in indices), *module["scores"], *module["features"]]
            for frame in frames.tolist()
            if module["push"](frame)
        ]
    )


LABELS = ('"""\\', "{{ 1 }} %s \n#'", "握拳 é1 💪", "7", "__import__('os')")


def with_network(model, *layers, seed=0):
    net = ModelBuilder((1, model.inputs), seed)
    x = net.input
    for layer in layers:
        x = layer(net, x)
    return replace(model, classifier=Network(net.tflite(net.softmax(net.dense(x, 5, activation=0)))))


def with_everything(model):
    """Rejection, vote, hold and effort. The pipeline must have `mav`."""
    trace = model.trace(hard_frames(model.pipeline))
    effort = fit_effort(trace.features, np.arange(len(trace.features)) % 5, model.pipeline)
    return replace(
        model, decider=PostProcessor(int(np.quantile(trace.confidences, 0.2)), 3, 2, effort), labels=LABELS
    )


def each_kind(channels):
    linear = random_model(make_pipeline(channels, features="default,hudgins,mean", bits=14))
    network = with_network(linear, lambda net, x: net.activation(net.dense(x, 9), "TANH"))
    trees = replace(
        linear, classifier=pack_trees([full_tree(6, linear.inputs, seed) for seed in range(3)], 5, 0.01)
    )
    return {"linear": with_everything(linear), "network": network, "trees": trees}
