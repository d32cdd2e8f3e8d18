"""Running networks: in TFLite Micro, natively under sanitizers, and on emulated Cortex-M cores."""

import importlib.util
import subprocess
import sys

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const

from armlet.core.network.reader import read_graph
from armlet.export.network import export_network, network_sources
from support.common import ROOT, STRICT, SUPPORT, compile_natively, need_compiler, need_module, shared

BENCH_MODELS = ("linear", "mlp", "cnn", "lstm")
CPUS = {"cortex-m4": arm_const.UC_CPU_ARM_CORTEX_M4, "cortex-m0plus": arm_const.UC_CPU_ARM_CORTEX_M0}
TARGETS = ["host", *(f"{cpu} {compiler}" for cpu in CPUS for compiler in ("gcc", "zig"))]
HOP = 10


def bench_models():
    return {name: shared(f"bench/models/{name}.tflite").read_bytes() for name in BENCH_MODELS}


def hard_inputs(size, count, seed=0):
    """In turn: noise of three sizes, the two extremes mixed, and a constant: -128, 127, 0, then others."""
    random = np.random.default_rng(seed)
    levels = np.resize([-128, 127, 0, *random.integers(-128, 128, 200)], (count, 1))
    kinds = [random.integers(-limit, limit, (count, size)) for limit in (128, 40, 6)]
    kinds += [random.choice([-128, 127], (count, size)), np.tile(levels, size)]
    return np.stack(kinds, 1).reshape(-1, size)[:count].astype(np.int8)


def sliding_windows(size, count, hop=HOP, rows=40, seed=0):
    """Each moved on by a hop, but for an all-zero first, a repeat, a gap, and a late change to one value."""
    step = hop * size // rows
    signal = np.random.default_rng(seed).integers(-128, 128, size + (count + 1) * step).astype(np.int8)
    signal[:size] = 0
    windows = np.array(
        [signal[n * step :][:size] for n in [*range(count - 4), count - 5, *range(count - 3, count)]]
    )
    windows[-1, max(0, size - step - 1)] ^= 0x55
    return windows


def run_in_oracle(files, inputs, folder, runtime="tflite_micro"):
    need_module(runtime)
    for name, tflite in files.items():
        (folder / f"{name}.tflite").write_bytes(tflite)
        np.save(folder / f"{name}.in.npy", inputs[name])
    command = [sys.executable, SUPPORT / "tflite_oracle.py", runtime, folder]
    result = subprocess.run(command, capture_output=True, text=True)
    assert not result.returncode, result.stdout[-100:] + result.stderr
    return {name: np.load(folder / f"{name}.out.npy") for name in files}


def write_networks(files, folder, hop=HOP):
    graphs = {name: read_graph(tflite) for name, tflite in files.items()}
    for name, graph in graphs.items():
        for file, text in network_sources(name, graph, hop).items():
            (folder / file).write_text(text)
    return graphs


def build_networks(folder, graphs, target, *flags):
    """Links every network into one program, and returns run(name, inputs, entry) for it."""
    if target != "host":
        return Emulated(folder, graphs, *target.split(), *flags).run
    includes = "".join(f'#include "{name}.h"\n' for name in graphs)
    listed = " ".join(f"NETWORK({name}, {name.upper()})" for name in graphs)
    (folder / "networks.h").write_text(f"{includes}#define NETWORKS {listed}\n")
    program = compile_natively(folder, ROOT / "benchmarks/harness/network_runner.c")

    def run(name, inputs, entry="invoke"):
        output = subprocess.check_output([program, f"{name}_{entry}"], input=inputs.tobytes())
        return np.frombuffer(output, np.int8).reshape(len(inputs), -1)

    return run


class Emulated:
    """The M0+ code runs on an ARMv6-M core, which faults on an unaligned access as the chip does."""

    RAM, SIZE = 0x2000_0000, 1 << 23
    STATE, INPUT, OUTPUT, STACK = 0x2040_0000, 0x2050_0000, 0x2060_0000, 0x2080_0000
    RETURN = 0x100

    def __init__(self, folder, graphs, cpu, compiler, *flags):
        need_compiler(compiler)
        self.graphs, self.image = graphs, folder / "networks.elf"
        (folder / "networks.ld").write_text(
            "SECTIONS { .text 0x1000 : { *(.text* .rodata*) } /DISCARD/ : { *(.ARM.ex*) } "
            f".bss {self.RAM} : {{ *(.bss*) }} }}"
        )
        command = ["arm-none-eabi-gcc", "-mthumb", f"-mcpu={cpu}", "-nostdlib"]
        if compiler == "zig":
            command = [sys.executable, "-m", "ziglang", "cc", "-target", "thumb-freestanding-eabi", "-g"]
            command += ["-mcpu=" + cpu.replace("-", "_")]
        command += [*STRICT, "-O2", "-ffreestanding", *flags, "-Wl,-T,networks.ld,--no-gc-sections"]
        # No C library: the only one is the compiler's own, for division.
        command += [
            f"-Wl,-e,{next(iter(graphs))}_invoke",
            *folder.glob("*.c"),
            *["-lgcc"] * (compiler == "gcc"),
        ]
        subprocess.run([*command, "-o", self.image], cwd=folder, check=True)
        self.core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB, CPUS[cpu])
        self.core.mem_map(0, self.SIZE, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self.core.mem_map(self.RAM, self.SIZE, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        with self.image.open("rb") as file:
            elf = ELFFile(file)
            self.symbols = {s.name: s["st_value"] for s in elf.get_section_by_name(".symtab").iter_symbols()}
            self.core.mem_write(0x1000, elf.get_section_by_name(".text").data())

    def call(self, function, *arguments):
        saved = {arm_const.UC_ARM_REG_R4 + n: 0x1234_0000 + n for n in range(8)} | {
            arm_const.UC_ARM_REG_SP: self.STACK
        }
        for register, value in [*enumerate(arguments, arm_const.UC_ARM_REG_R0), *saved.items()]:
            self.core.reg_write(register, value)
        self.core.reg_write(arm_const.UC_ARM_REG_LR, self.RETURN | 1)
        self.core.emu_start(self.symbols[function] | 1, self.RETURN)
        assert saved == {register: self.core.reg_read(register) for register in saved}

    def run(self, name, inputs, entry="invoke"):
        size, outputs, guard = self.graphs[name].output.size, [], b"\xa5" * 8
        self.core.mem_write(self.STATE, bytes(1 << 20))
        for number, row in enumerate(inputs):
            given, result = self.INPUT + number % 4, self.OUTPUT + number // 2 % 4
            self.core.mem_write(given, row.tobytes())
            self.core.mem_write(result - 8, guard + bytes(size) + guard)
            self.call(f"{name}_{entry}", *[self.STATE] * (entry == "stream"), given, result)
            written = self.core.mem_read(result - 8, size + 16)
            assert written[:8] == written[-8:] == guard
            outputs.append(np.frombuffer(written[8:-8], np.int8))
        return np.array(outputs)


def yardstick():
    """../shared/bench/cost.py as a module."""
    need_compiler("gcc")
    spec = importlib.util.spec_from_file_location("cost", shared("bench/cost.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def streaming_costs(tflite, folder, cpu):
    """The cost of NAME_invoke, and of NAME_stream on a window that follows the last."""
    cost, graph = yardstick(), write_networks({"net": tflite}, folder)["net"]
    meter, costs = cost.build(folder, cpu, ["net_invoke", "net_stream"]), {}
    for window in sliding_windows(graph.input.size, 12)[:7]:
        meter.core.mem_write(cost.INPUT, window.tobytes())
        meter.reset()
        meter.call("net_stream", cost.RAM + (1 << 20), cost.INPUT, cost.OUTPUT)
        costs["stream"] = meter.cost
    meter.reset()
    meter.call("net_invoke", cost.INPUT, cost.OUTPUT)
    return meter.cost, costs["stream"]


def bench_shares(cpu, folder):
    """By model: its figures by the yardstick, and those as shares of TFLite Micro's."""
    header, *rows = (line.split("\t") for line in shared("bench/tflite-micro.tsv").read_text().splitlines())
    peers = {row[0]: dict(zip(header[2:], map(int, row[2:]), strict=True)) for row in rows if row[1] == cpu}
    cost, results = yardstick(), {}
    for name, peer in peers.items():
        path = shared(f"bench/models/{name}.tflite")
        export_network(path, folder / name)
        figures = cost.measure_model(folder / name, name, peer["inputs"], peer["outputs"], cpu)
        given = np.frombuffer(cost.model_input(peer["inputs"]), np.int8)
        np.testing.assert_array_equal([figures["output"]], read_graph(path.read_bytes()).run(given[None]))
        results[name] = figures, {key: figures[key] / peer[key] for key in ("cost", "flash", "ram")}
    return results
