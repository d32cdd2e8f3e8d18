"""Counted cost, flash and RAM on emulated cores, against TFLite Micro with CMSIS-NN."""

import statistics

import pytest
from support.network_graphs import causal_cnn
from support.networks import CPUS, bench_shares, streaming_costs


@pytest.mark.parametrize("cpu", CPUS)
def test_the_bench_models_beat_tflite_micro(cpu, tmp_path):
    shares = [share for _, share in bench_shares(cpu, tmp_path).values()]
    assert all(share["cost"] <= 1 / 2 and share["flash"] <= 1 / 2 and share["ram"] < 1 for share in shares)
    mean = statistics.geometric_mean(share["cost"] for share in shares)
    assert mean <= (1 / 3 if cpu == "cortex-m4" else 1 / 2)


@pytest.mark.parametrize("cpu", CPUS)
def test_a_causal_network_streams_at_half_the_cost(cpu, tmp_path):
    whole, streamed = streaming_costs(causal_cnn(), tmp_path, cpu)
    assert streamed <= whole / 2
