"""Cost, size and exactness of compiled networks: python benchmarks/networks.py [RANDOM_GRAPHS]"""

import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness.network_costs import bench_models, compare_with_tflite_micro, streaming_costs
from harness.network_runs import (
    TARGETS,
    build_networks,
    hard_inputs,
    run_in_oracle,
    sliding_windows,
    write_networks,
)
from harness.random_networks import causal_cnn, random_graph, random_series_graph
from harness.standalone import CPU_FLAGS

FIGURES = ("cost", "flash", "ram")
GRAPHS_PER_PROGRAM = 25


def folder_in(scratch: Path) -> Path:
    return Path(tempfile.mkdtemp(dir=scratch))


def costs(scratch: Path) -> None:
    for cpu in CPU_FLAGS:
        comparisons = compare_with_tflite_micro(cpu, folder_in(scratch))
        for name, each in comparisons.items():
            cells = (f"{key} {getattr(each.ours, key)} ({each.share(key):.3f})" for key in FIGURES)
            print(cpu, name, *cells)
        mean = statistics.geometric_mean(each.share("cost") for each in comparisons.values())
        print(f"{cpu} geometric mean of cost {mean:.3f}")


def streaming(scratch: Path) -> None:
    files = {f"causal {rates}": causal_cnn(rates) for rates in ((1, 1, 1), (1, 2, 4), (1, 2, 4, 8))}
    files["causal (1, 2, 4, 8), last step"] = causal_cnn((1, 2, 4, 8), last_step_only=True)
    files["cnn"] = bench_models()["cnn"]
    for name, tflite in files.items():
        for cpu in CPU_FLAGS:
            whole, streamed = streaming_costs(tflite, folder_in(scratch), cpu)
            print(f"{cpu} {name}: invoke {whole}, stream {streamed} ({streamed / whole:.3f})")


def exactness(
    label: str, files: dict[str, bytes], make_inputs: Callable[[int], np.ndarray], folder: Path
) -> int:
    """Returns the number of rows of outputs that differ from TFLite Micro's."""
    graphs = write_networks(files, folder)
    inputs = {name: make_inputs(graph.input.size) for name, graph in graphs.items()}
    expected = run_in_oracle(files, inputs, folder)

    def differing(run: Callable[..., np.ndarray], *entry: str) -> int:
        return sum(int((run(name, inputs[name], *entry) != expected[name]).any(1).sum()) for name in files)

    counts = {"reference": differing(lambda name, rows: graphs[name].run(rows))}
    for target in TARGETS:
        run = build_networks(folder, graphs, target)
        counts[target] = differing(run, "invoke") + differing(run, "stream")
    print(f"{label}: {sum(map(len, inputs.values()))} inputs, differing: {counts}", flush=True)
    return sum(counts.values())


def main(scratch: Path, graph_count: int) -> int:
    def mixed_inputs(size: int) -> np.ndarray:
        return np.vstack([sliding_windows(size, 10), hard_inputs(size, 40)])

    costs(scratch)
    streaming(scratch)
    bench = bench_models()
    wrong = exactness("bench", bench, lambda size: hard_inputs(size, 1000), folder_in(scratch))
    for start in range(0, graph_count, GRAPHS_PER_PROGRAM):
        seeds = range(start, min(start + GRAPHS_PER_PROGRAM, graph_count))
        files = {f"net{n}": random_graph(n) if n % 4 else random_series_graph(n // 4) for n in seeds}
        wrong += exactness(
            f"random graphs {seeds[0]} to {seeds[-1]}", files, mixed_inputs, folder_in(scratch)
        )
    return int(wrong > 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(main(Path(name), int(sys.argv[1]) if len(sys.argv) > 1 else 200))
