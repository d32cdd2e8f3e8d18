"""What the tests share."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from armlet.core.classifiers import Linear
from armlet.core.conditioning import Conditioning
from armlet.core.features import FEATURES, parse_features
from armlet.core.model import Model
from armlet.core.normaliser import Normaliser
from armlet.core.pipeline import Group, Pipeline
from armlet.core.scaling import InputScale
from armlet.core.timing import Timing

ROOT = Path(__file__).resolve().parent.parent
ALL_FEATURES = ",".join(FEATURES)
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
SANITIZED = [*STRICT, "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def shared(name):
    path = ROOT.parent / "shared" / name
    need(path.exists(), f"../shared/{name}")
    return path


def need_tool(name):
    need(shutil.which(name), name)


def need_compiler(compiler):
    if compiler == "gcc":
        need_tool("arm-none-eabi-gcc")


def need_module(name):
    need(importlib.util.find_spec(name), f"the package {name}")


def armlet(*arguments, **options):
    command = [sys.executable, "-m", "armlet", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", **options)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def compile_natively(folder, harness):
    need_tool("cc")
    program = folder / "program"
    sources = [*folder.glob("*.c"), ROOT / "tests" / "c" / harness]
    subprocess.run(["cc", *SANITIZED, f"-I{folder}", *sources, "-o", program], check=True)
    return program


def write_csv(path, samples, labels=None):
    header = [f"ch{n + 1}" for n in range(np.shape(samples)[1])] + ["label"] * (labels is not None)
    rows = [[*map(repr, row)] for row in np.asarray(samples).tolist()]
    rows = rows if labels is None else [[*row, label] for row, label in zip(rows, labels, strict=True)]
    path.write_text("".join(",".join(row) + "\n" for row in [header, *rows]), encoding="utf-8")
    return path


def make_pipeline(channels=8, window=40, hop=10, features=ALL_FEATURES, offset=True, shift=0, bits=10):
    group = Group.of(Conditioning(offset, shift, bits), parse_features(features), range(channels))
    return Pipeline(Timing(200.0, window, hop), InputScale((1.0,) * channels, (0.0,) * channels), (group,))


def hard_frames(pipeline, seed=0):
    """Noise of several sizes, then full-scale, constant, all-zero and alternating input."""
    random, timing = np.random.default_rng(seed), pipeline.timing
    shape = (timing.window + 2 * timing.hop, pipeline.channels)
    alternating = np.where(np.arange(shape[0])[:, None] % 2, 32767, -32768) + np.zeros(shape, int)
    parts = [random.integers(-size, size, shape) for size in (200, 2, 5000, 32768)]
    parts += [np.full(shape, value) for value in (32767, -32768, 20, 0)]
    parts += [alternating, alternating * (-1) ** np.arange(shape[1]) - np.arange(shape[1]) % 2]
    parts += [random.choice([-32768, 32767], shape)]
    return np.vstack(parts).astype(np.int16)


def random_model(pipeline, classes=5, seed=0):
    """Random weights, with a normaliser that leaves some inputs saturated and some not."""
    random, features = np.random.default_rng(seed), pipeline.features(hard_frames(pipeline, seed))
    bounds = [feature.bound(form) for feature, form in pipeline.formats()]
    normaliser = Normaliser.of(features.mean(0), features.std(0) + 1, bounds, 80.0, 8)
    weights = random.integers(-127, 128, (classes, features.shape[1])).astype(np.int8)
    biases = random.integers(-5000, 5000, classes).astype(np.int32)
    classifier = Linear(weights, biases, 3e-4 / np.sqrt(features.shape[1]), (-50000, 50000))
    return Model(pipeline, normaliser, classifier, tuple(f"class{n}" for n in range(classes)))
