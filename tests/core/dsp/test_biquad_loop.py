"""The compiled loop of the integer biquad against its definition in Python."""

import subprocess

import numpy as np
import pytest

from armlet.core.dsp import biquad_loop
from armlet.core.dsp.filters import butterworth, mains_notches

SECTIONS = [*butterworth("highpass", 20, 4, 1000, ""), *mains_notches(50, 2, 1000)]


def filtered(loop, section, size):
    samples = np.random.default_rng(0).choice([-size, size - 1, 0, 7], 3000)
    state = np.zeros(5, np.int64)
    for chunk in np.split(samples, [1, 1000]):
        loop(section, state, chunk)
    return [*samples.tolist(), *state.tolist()]


@pytest.mark.parametrize("size", [9, 1 << 27, 1 << 30], ids=["small", "full scale", "saturating"])
def test_the_compiled_loop_gives_the_same_bits(size):
    compiled = biquad_loop._compiled()
    for section in SECTIONS:
        assert filtered(compiled, section, size) == filtered(biquad_loop._in_python, section, size)


def test_with_no_compiler_it_runs_in_python_and_says_so(monkeypatch):
    def fail(command, **_):
        raise subprocess.CalledProcessError(1, command)

    monkeypatch.setattr(subprocess, "run", fail)
    with pytest.warns(UserWarning, match="slower"):
        assert biquad_loop._fastest.__wrapped__() is biquad_loop._in_python
