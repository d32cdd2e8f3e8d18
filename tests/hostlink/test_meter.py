"""The cost meter, against counts made by hand and against the float baseline's published figures."""

import subprocess

import pytest
from harness.standalone import GCC, INPUT, PEERS, Figures, Program, measure_pipeline
from support.common import need_compiler

from armlet.hostlink.emulator.meter import Meter

M4, M0 = "cortex-m4", "cortex-m0plus"
LOOP = "movs r1, #3; 1: subs r1, #1; bne 1b"

# Each runs with r0 pointing at zeros, and ends with a `bx lr` that is not in these counts.
# The columns are the core, the code, and its instructions, data words and taken branches.
SEQUENCES = [
    (M4, "movs r1, #1; muls r1, r1; udiv r1, r1, r1", 3, 0, 0),
    (M4, "ldrb r1, [r0]; ldrsh r1, [r0, #2]; str r1, [r0, #4]", 3, 3, 0),
    (M4, "ldrd r2, r3, [r0]; strd r2, r3, [r0, #8]", 2, 4, 0),
    (M4, "push {r4-r7, lr}; ldm r0!, {r1-r3}; stmdb r0, {r1, r2}; pop {r4-r7, lr}", 4, 15, 0),
    (M4, "vldr s0, [r0]; vadd.f32 s0, s0, s0; vstr d0, [r0]", 3, 3, 0),
    (M4, "vpush {d8-d9}; vldmia r0!, {s0-s2}; vpop {s16-s19}", 3, 11, 0),
    (M4, "movs r1, #0; tbb [pc, r1]; .byte 2, 0; nop; nop", 3, 1, 1),
    (M4, "movs r1, #0; tbh [pc, r1, lsl #1]; .short 2; nop; nop", 3, 1, 1),
    (M4, "cmp r0, #0; ite eq; ldreq r1, [r0]; movne r1, #1", 4, 1, 0),  # A skipped one counts in full.
    (M4, LOOP, 7, 0, 2),
    (M0, LOOP, 7, 0, 2),
    (M0, "push {r4, lr}; bl 1f; pop {r4, pc}; 1: bx lr", 3, 4, 2),  # Its `pop` stands for the last `bx lr`.
]
BRANCH_PENALTY = {M4: 2, M0: 1}


def assembled(folder, cpu, code, data=""):
    need_compiler("gcc")
    lines = [".syntax unified", ".global run", ".thumb_func", "run:", *code.split("; "), "bx lr", data]
    (folder / "code.S").write_text("\n".join(lines) + "\n")
    return Program(folder, cpu, ["run"])


@pytest.mark.parametrize(("cpu", "code", "instructions", "words", "branches"), SEQUENCES)
def test_a_sequence_costs_what_was_counted_by_hand(cpu, code, instructions, words, branches, tmp_path):
    meter = assembled(tmp_path, cpu, code).meter
    meter.call("run", INPUT)
    assert meter.instructions == instructions + 1
    assert meter.cost == instructions + 1 + words + BRANCH_PENALTY[cpu] * branches


def test_variables_have_their_initial_values_and_count_as_flash_and_ram(tmp_path):
    code = "push {r0-r2}; ldr r0, =value; ldr r0, [r0]; add sp, #12"
    program = assembled(tmp_path, M0, code, ".data\nvalue: .word 1234, buffer\n.bss\nbuffer: .space 40")
    assert program.meter.call("run") == 1234
    # Five instructions and padding take 12 bytes, and the address of `value` takes 4.
    assert program.figures() == Figures(instructions=5, cost=5 + 5, flash=12 + 4 + 8, ram=8 + 40 + 12)
    program.meter.reset()
    assert program.figures() == Figures(instructions=0, cost=0, flash=24, ram=48)


def test_code_of_no_stage_is_charged_to_the_stage_before_it(tmp_path):
    elf = assembled(tmp_path, M0, "nop; ldr r1, [r0]; nop").elf
    meter = Meter(M0, elf, {0x10000: "first", 0x10004: "second"}.get)
    meter.call("run", INPUT)
    assert meter.costs == {"first": 3, "second": 2}


@pytest.mark.parametrize(
    ("cpu", "published"),
    [(M4, Figures(11_511, 13_649, 1_124, 820)), (M0, Figures(202_636, 267_227, 4_144, 900))],
)
def test_the_float_baseline_counts_as_published(cpu, published):
    """Another program counted these, as it did benchmarks/peers/tflite-micro.tsv."""
    need_compiler("gcc")
    version = subprocess.check_output([GCC, "-dumpversion"], text=True).strip()
    if version != "12.2.1":
        pytest.skip(f"the published figures are of {GCC} 12.2.1, and {version} makes other code")
    assert measure_pipeline(PEERS / "float-baseline", cpu) == published
