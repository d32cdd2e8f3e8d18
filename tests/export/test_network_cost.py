"""Counted cost, flash and RAM on emulated cores, against TFLite Micro with CMSIS-NN."""

import statistics

import pytest
from harness.network_costs import compare_with_tflite_micro, streaming_costs
from harness.random_networks import causal_cnn
from harness.standalone import CPU_FLAGS
from support.common import need_compiler


@pytest.mark.parametrize(("cpu", "max_mean_share"), [("cortex-m4", 1 / 3), ("cortex-m0plus", 1 / 2)])
def test_the_four_networks_beat_tflite_micro(cpu, max_mean_share, tmp_path):
    need_compiler("gcc")
    comparisons = compare_with_tflite_micro(cpu, tmp_path)
    assert list(comparisons) == ["linear", "mlp", "cnn", "lstm"]
    for name, comparison in comparisons.items():
        assert comparison.share("cost") <= 1 / 2, name
        assert comparison.share("flash") <= 1 / 2, name
        assert comparison.share("ram") < 1, name
    assert statistics.geometric_mean(each.share("cost") for each in comparisons.values()) <= max_mean_share


@pytest.mark.parametrize("cpu", CPU_FLAGS)
def test_a_causal_network_streams_at_half_the_cost(cpu, tmp_path):
    need_compiler("gcc")
    whole, streamed = streaming_costs(causal_cnn(), tmp_path, cpu)
    assert streamed <= whole / 2
