"""The cost of compiled networks, beside TFLite Micro's and with streaming inference."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from armlet.core.network.reader import read_graph
from armlet.export.network import export_network

from .network_runs import sliding_windows, write_networks
from .standalone import INPUT, OUTPUT, PEERS, STATE, Figures, Program, measure_network, network_input


@dataclass(frozen=True)
class Comparison:
    ours: Figures
    tflite_micro: Figures

    def share(self, figure: str) -> float:
        return getattr(self.ours, figure) / getattr(self.tflite_micro, figure)


def bench_models() -> dict[str, bytes]:
    """The four networks that TFLite Micro was measured on."""
    return {path.stem: path.read_bytes() for path in sorted((PEERS / "networks").glob("*.tflite"))}


def compare_with_tflite_micro(cpu: str, folder: Path) -> dict[str, Comparison]:
    """For each of the four. The run that is counted must also give the reference's output."""
    with (PEERS / "tflite-micro.tsv").open(newline="") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["cpu"] == cpu]
    comparisons = {}
    for row in rows:
        name, inputs = row["model"], int(row["inputs"])
        path = PEERS / "networks" / f"{name}.tflite"
        export_network(path, folder / name)
        ours, output = measure_network(folder / name, name, cpu, inputs, int(row["outputs"]))
        expected = read_graph(path.read_bytes()).run(network_input(inputs)[None])
        np.testing.assert_array_equal([output], expected)
        theirs = Figures(*(int(row[key]) for key in ("instructions", "cost", "flash", "ram")))
        comparisons[name] = Comparison(ours, theirs)
    return comparisons


def streaming_costs(tflite: bytes, folder: Path, cpu: str) -> tuple[int, int]:
    """The cost of NAME_invoke, and that of NAME_stream on a window that follows the one before."""
    graph = write_networks({"net": tflite}, folder)["net"]
    meter = Program(folder, cpu, ["net_invoke", "net_stream"]).meter
    for window in sliding_windows(graph.input.size, 12)[:7]:
        meter.reset()
        meter.write(INPUT, window.tobytes())
        meter.call("net_stream", STATE, INPUT, OUTPUT)
    streamed = meter.cost
    meter.reset()
    meter.call("net_invoke", INPUT, OUTPUT)
    return meter.cost, streamed
