"""Several exports in one program, on the host or on an emulated core. All data is simulated."""

import ctypes
import subprocess
from dataclasses import replace

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from harness.host_compiler import STRICT
from harness.network_runs import hard_inputs
from harness.random_networks import random_graph
from unicorn import arm_const

from armlet import api
from armlet.core.dsp.gate import Gate
from armlet.core.model import classifiers
from armlet.core.model.model import Model
from armlet.core.network.reader import read_graph
from armlet.core.target.cpus import CPUS
from support.common import (
    FILTERS,
    SUMS,
    SUPPORT,
    hard_frames,
    make_pipeline,
    need_tool,
    random_model,
    reference_trace,
)
from support.models import DATA, SETTINGS
from support.network_graphs import Network

HOST = "host"
_CODE, _RAM, _SIZE = 0x1000, 0x2000_0000, 1 << 22
_INPUT, _OUTPUT, _STACK, _RETURN = 0x2010_0000, 0x2020_0000, 0x2040_0000, 0x100


def recurrent_network(seed, inputs=12):
    """It needs both things that networks share: the softmax and the logistic table."""
    net = Network((1, inputs), seed)
    states = net.reshape(net.lstm(net.reshape(net.input, (1, 3, inputs // 3)), 4), (1, 12))
    return net.tflite(net.softmax(net.dense(states, 5, activation=0)))


def streaming_model():
    model = random_model(make_pipeline(4, 20, 5, "raw"))
    net = Network((1, 20, 1, 4))
    rows = net.reshape(net.causal(net.input, 2, 3), (1, 40))
    tflite = net.tflite(net.softmax(net.dense(rows, 5, activation=0)))
    return replace(model, classifier=classifiers.Network(tflite))


def each_kind(folder):
    """By name: models with every kind of stage and classifier among them, and the paths of .tflite files."""

    def trained(**settings):
        api.train(DATA, folder / "trained", replace(SETTINGS, **settings))
        return api.load_model(folder / "trained")

    spectral = f"{SUMS},mnf,mdf,log_band:20-60,spectrum_std,median"
    linear, segmented = random_model(make_pipeline(3, features="hudgins")), trained(segments=2)
    members = (*(classifiers.Network(recurrent_network(seed)) for seed in (0, 1)), linear.classifier)
    kinds = {
        "spectral": random_model(make_pipeline(2, features=spectral, **FILTERS)),
        "whole": random_model(make_pipeline(2, 70, features="default,std,mnf", whole=True)),
        "effort": trained(
            model="stack:qda+bayes+xgboost:rounds=3", reject=0.6, vote=3, hold=100, effort=True
        ),
        "Voters2": trained(model="hard-vote:svm:kilobytes=1+knn:kilobytes=1+forest:trees=3"),
        "events": trained(event="fist"),
        "activities": replace(segmented, pipeline=replace(segmented.pipeline, gate=Gate(400, 300, 3, 2))),
        "two_networks": replace(linear, classifier=classifiers.Vote(members, False, score_unit=1e-5)),
        "streaming": streaming_model(),
    }
    for name, tflite in {
        "first": recurrent_network(2),
        "second": random_graph(8),
        "pools": random_graph(6),
    }.items():
        kinds[name] = folder / f"{name}.tflite"
        kinds[name].write_bytes(tflite)
    return kinds


def symbols(objects, *options):
    need_tool("nm")
    listing = subprocess.check_output(["nm", "--format=just-symbols", *options, *objects], text=True)
    return set(listing.split())


def compiler_for(target):
    command = ["cc", "-fPIC"] if target == HOST else ["arm-none-eabi-gcc", *CPUS[target].gcc_flags]
    need_tool(command[0])
    return [*command, *STRICT]


class Program:
    """All the C below `folder`, and one more file that includes the header of every export in `kinds`."""

    def __init__(self, folder, kinds, build, target=HOST, flags=("-O1",)):
        self.kinds, self.target, self.path = kinds, target, build / "program"
        build.mkdir(exist_ok=True)
        compiler, sources = [*compiler_for(target), *flags], sorted(folder.rglob("*.c"))
        self.objects = [build / f"{number}-{source.stem}.o" for number, source in enumerate(sources)]
        for source, output in zip(sources, self.objects, strict=True):
            subprocess.run([*compiler, "-c", source, "-o", output], check=True)
        (build / "main.c").write_text("".join(_harness(name, kind) for name, kind in kinds.items()))
        includes = sorted({f"-I{source.parent}" for source in sources})
        placing = ["-nostartfiles", f"-Wl,-e,0,-Ttext={_CODE:#x},-Tdata={_RAM:#x}"]
        link = ["-shared", "-Wl,-z,defs"] if target == HOST else placing
        command = [*compiler, *includes, *link, build / "main.c", *self.objects, "-o", self.path]
        subprocess.run(command, check=True)

    def assert_exact(self):
        for name, kind in self.kinds.items():
            inputs, expected = _case(kind)
            run = self._run_natively if self.target == HOST else self._run_emulated
            assert len(expected), name
            np.testing.assert_array_equal(run(f"run_{name}", inputs), expected.ravel(), name)

    def _run_natively(self, function, inputs):
        words = np.zeros(1 << 18, np.int32)
        run = getattr(ctypes.CDLL(str(self.path)), function)
        return words[: run(inputs.tobytes(), len(inputs), words.ctypes)]

    def _run_emulated(self, function, inputs):
        model = getattr(arm_const, CPUS[self.target].unicorn_model)
        core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB, model)
        for start in (0, _RAM):
            core.mem_map(start, _SIZE)
        with self.path.open("rb") as file:
            elf = ELFFile(file)
            (symbol,) = elf.get_section_by_name(".symtab").get_symbol_by_name(function)
            for segment in elf.iter_segments("PT_LOAD"):
                core.mem_write(segment["p_vaddr"], segment.data())
        core.mem_write(_INPUT, inputs.tobytes())
        for register, value in enumerate((_INPUT, len(inputs), _OUTPUT), arm_const.UC_ARM_REG_R0):
            core.reg_write(register, value)
        core.reg_write(arm_const.UC_ARM_REG_SP, _STACK)
        core.reg_write(arm_const.UC_ARM_REG_LR, _RETURN | 1)
        core.emu_start(symbol["st_value"], _RETURN)
        return np.frombuffer(core.mem_read(_OUTPUT, 4 * core.reg_read(arm_const.UC_ARM_REG_R0)), np.int32)


def _harness(name, kind):
    text = (SUPPORT / "c" / ("buffer_trace.c" if isinstance(kind, Model) else "buffer_network.c")).read_text()
    return text.replace("model_name", name).replace("MODEL_NAME", name.upper())


def _case(kind):
    """Inputs, and what the harness should write for them."""
    if not isinstance(kind, Model):
        graph = read_graph(kind.read_bytes())
        inputs = hard_inputs(graph.input.size, 10)
        return inputs, graph.run(inputs)
    frames = hard_frames(kind.pipeline)
    if kind.has_events:
        frames = np.vstack([DATA.recordings[0].samples[:1500].astype(np.int16), frames])
        durations = [event.duration for event in kind.trace(frames).events]
        assert any(durations)
        return frames, np.column_stack([reference_trace(kind, frames), durations])
    if kind.pipeline.timing.whole:
        frames = frames[:50]
    return frames, reference_trace(kind, frames)
