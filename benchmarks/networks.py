"""Cost, size and exactness of compiled networks: python benchmarks/networks.py [RANDOM_GRAPHS]"""

import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from support import network_graphs as made
from support import networks as support

GRAPHS_A_PROGRAM = 25


def folder_in(scratch: Path) -> Path:
    return Path(tempfile.mkdtemp(dir=scratch))


def costs(scratch: Path) -> None:
    for cpu in support.CPUS:
        results = support.bench_shares(cpu, folder_in(scratch))
        for name, (figures, shares) in results.items():
            print(cpu, name, *(f"{key} {figures[key]} ({share:.3f})" for key, share in shares.items()))
        mean = statistics.geometric_mean(shares["cost"] for _, shares in results.values())
        print(f"{cpu} geometric mean of cost {mean:.3f}")


def streaming(scratch: Path) -> None:
    files = {f"causal {rates}": made.causal_cnn(rates) for rates in ((1, 1, 1), (1, 2, 4), (1, 2, 4, 8))}
    files["causal (1, 2, 4, 8), last step"] = made.causal_cnn((1, 2, 4, 8), takes_last_step=True)
    files["cnn"] = support.bench_models()["cnn"]
    for name, tflite in files.items():
        for cpu in support.CPUS:
            whole, streamed = support.streaming_costs(tflite, folder_in(scratch), cpu)
            print(f"{cpu} {name}: invoke {whole}, stream {streamed} ({streamed / whole:.3f})")


def exactness(
    label: str, files: dict[str, bytes], make_inputs: Callable[[int], np.ndarray], folder: Path
) -> int:
    """Returns the number of rows of outputs that differ from TFLite Micro's."""
    graphs = support.write_networks(files, folder)
    inputs = {name: make_inputs(graph.input.size) for name, graph in graphs.items()}
    expected = support.run_in_oracle(files, inputs, folder)

    def differing(run: Callable[..., np.ndarray], *entry: str) -> int:
        return sum(int((run(name, inputs[name], *entry) != expected[name]).any(1).sum()) for name in files)

    counts = {"reference": differing(lambda name, rows: graphs[name].run(rows))}
    for target in support.TARGETS:
        run = support.build_networks(folder, graphs, target)
        counts[target] = differing(run, "invoke") + differing(run, "stream")
    print(f"{label}: {sum(map(len, inputs.values()))} inputs, differing: {counts}", flush=True)
    return sum(counts.values())


def main(scratch: Path, graph_count: int) -> int:
    def mixed_inputs(size: int) -> np.ndarray:
        return np.vstack([support.sliding_windows(size, 10), support.hard_inputs(size, 40)])

    costs(scratch)
    streaming(scratch)
    bench = support.bench_models()
    wrong = exactness("bench", bench, lambda size: support.hard_inputs(size, 1000), folder_in(scratch))
    for start in range(0, graph_count, GRAPHS_A_PROGRAM):
        seeds = range(start, min(start + GRAPHS_A_PROGRAM, graph_count))
        files = {
            f"net{n}": made.random_graph(n) if n % 4 else made.random_series_graph(n // 4) for n in seeds
        }
        wrong += exactness(
            f"random graphs {seeds[0]} to {seeds[-1]}", files, mixed_inputs, folder_in(scratch)
        )
    return int(wrong > 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(main(Path(name), int(sys.argv[1]) if len(sys.argv) > 1 else 200))
