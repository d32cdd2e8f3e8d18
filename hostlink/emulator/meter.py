"""Counting what a decision costs, by calling the model's functions in an emulated core.

Cost is instructions, plus words read or written, plus a penalty for each branch taken. It models
cycles at zero wait states, and is no measurement on silicon.
"""

from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import groupby
from typing import Any

import capstone
import unicorn
from unicorn import arm_const as arm

from ...core.arrays import Ints
from ...core.dsp.timing import Timing
from ...core.target.boards import Board
from ...core.target.cpus import CPUS
from .machine import bare_core

_RAM_ROOM, _STACK_ROOM = 64 << 20, 16 << 20
"""Far more than a board has, so that a model which does not fit can still be counted."""
_DECISIONS = 4


class Meter:
    """`stage_at` names the stage that an address belongs to. Code of none is charged to its caller's."""

    def __init__(
        self,
        board: Board,
        flash: bytes,
        functions: dict[str, int],
        stage_at: Callable[[int], str | None] = lambda address: None,
    ) -> None:
        self._core = bare_core(board.cpu)
        self._core.mem_map(board.flash_origin, len(flash) + -len(flash) % 4096)
        self._core.mem_map(board.ram_origin, _RAM_ROOM)
        self._core.mem_write(board.flash_origin, flash)
        self._core.hook_add(unicorn.UC_HOOK_BLOCK, self._enter)
        self._board, self._functions = board, functions
        self._decoder = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)
        self._price = cache(self._price_block)
        self._following, self._stage, self._stage_at = 0, "", stage_at
        self.costs = Counter[str]()
        self.free_memory = board.ram_origin + _STACK_ROOM

    def write(self, address: int, data: bytes) -> None:
        self._core.mem_write(address, data)

    def call(self, function: str, *arguments: int) -> int:
        back = self._board.flash_origin + 8  # Among the vectors. Unicorn cannot stop at address 0.
        registers = (arm.UC_ARM_REG_R0, arm.UC_ARM_REG_R1, arm.UC_ARM_REG_R2, arm.UC_ARM_REG_R3)
        for register, value in (*zip(registers, arguments, strict=False), (arm.UC_ARM_REG_LR, back + 1)):
            self._core.reg_write(register, value)
        self._core.reg_write(arm.UC_ARM_REG_SP, self.free_memory)
        self._following = self._functions[function]
        self._core.emu_start(self._following + 1, back)
        return self._core.reg_read(arm.UC_ARM_REG_R0)

    def _enter(self, core: Any, address: int, size: int, _: Any) -> None:
        if address != self._following:
            self.costs[self._stage] += CPUS[self._board.cpu].branch_penalty
        for stage, price in self._price(address, size):
            self._stage = stage or self._stage
            self.costs[self._stage] += price
        self._following = address + size

    def _price_block(self, address: int, size: int) -> list[tuple[str | None, int]]:
        code = self._decoder.disasm_lite(bytes(self._core.mem_read(address, size)), address)
        return [
            (stage, sum(1 + _words_moved(name, operands) for _, _, name, operands in run))
            for stage, run in groupby(code, lambda instruction: self._stage_at(instruction[0]))
        ]


def _words_moved(name: str, operands: str) -> int:
    if "{" in operands:
        return operands.partition("{")[2].count(",") + 1
    return 1 + (name[3:4] == "d") if name[:3] in ("ldr", "str") else 0


def decision_cost(meter: Meter, timing: Timing, frames: Ints) -> int:
    """Of one decision in the steady state, with the samples that lead up to it. `frames` may repeat."""
    return round(sum(stage_costs(meter, timing, frames).values()))


def stage_costs(meter: Meter, timing: Timing, frames: Ints) -> dict[str, float]:
    """The same for each stage."""
    frame, decision, state = (meter.free_memory + 256 * place for place in range(3))
    meter.call("armlet_init", state)
    counted = 1 if timing.whole else _DECISIONS
    before = 0 if timing.whole else timing.window
    for index in range(before + counted * timing.hop):
        if index == before:
            meter.costs.clear()
        meter.write(frame, frames[index % len(frames)].astype("<i2").tobytes())
        meter.call("armlet_push", state, frame, decision)
    return {stage: cost / counted for stage, cost in meter.costs.items()}
