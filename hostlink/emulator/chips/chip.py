"""A Unicorn core with interrupts, timers and registers, to which a family adds its peripherals.

Time passes, and interrupts are taken, only while the core sleeps. So no sample is ever late here.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import unicorn
from unicorn import arm_const as arm

from ..machine import PAGE, crash_report, powered_core
from .backend import Backend
from .peripherals import SimulatedPeripherals
from .registers import Register, registers_of

SYSTICK = -1
_EXCEPTION_FRAME = 32


@dataclass
class Timer:
    due: float
    period: float
    event: Callable[[], None]


class Chip(Backend):
    """Methods that take a register's name also take its peripheral and index, as `registers.h` does."""

    name = "unicorn"

    def __init__(self, image: Path, peripherals: SimulatedPeripherals) -> None:
        super().__init__(image, peripherals)
        self.registers = registers_of(peripherals.board.family)
        self.has_crystal = True
        self._flash = image.read_bytes()
        self._return = peripherals.board.flash_origin + peripherals.board.flash - 2
        self.reset_cause: str | None = None
        """Set it to reset the chip."""
        self._reset("power-on")

    def attach_peripherals(self, cause: str) -> None:
        """Give registers their values after reset, and their behaviour."""
        raise NotImplementedError

    def on_uart_received(self) -> None:
        """The host has sent something."""
        raise NotImplementedError

    def on_drdy(self, pin: int) -> None:
        """The analog front end's DRDY pin has fallen."""
        raise NotImplementedError

    def _reset(self, cause: str) -> None:
        self.core = powered_core(self.peripherals.board, self._flash)
        self.values: dict[int, int] = defaultdict(int)
        self.readers: dict[int, Callable[[], int]] = {}
        self.writers: dict[int, Callable[[int], None]] = {}
        self.timers: dict[str, Timer] = {}
        self.pending: set[int] = set()
        self._enabled = {SYSTICK}
        self._ads_starts = 0
        bases = [
            value for value in self.registers.definitions.values() if isinstance(value, int) and value >> 30
        ]
        own = (
            name
            for name, entry in self.registers.definitions.items()
            if isinstance(entry, Register) and entry.base != "base"
        )
        for page in {address & -PAGE for address in (*bases, *map(self.registers.address, own))}:
            self.core.mmio_map(page, PAGE, self._read, page, self._write, page)
        for word in range(2):
            self.on_write("PPB_NVIC_ISERn", lambda bits, first=32 * word: self._enable(first, bits), n=word)
        self.peripherals.levels.clear()
        self.attach_peripherals(cause)

    def _enable(self, first: int, bits: int) -> None:
        self._enabled |= {first + bit for bit in range(32) if bits >> bit & 1}

    def _read(self, core: Any, offset: int, size: int, page: int) -> int:
        reader = self.readers.get(page + offset)
        return reader() if reader else self.values[page + offset]

    def _write(self, core: Any, offset: int, size: int, value: int, page: int) -> None:
        self.values[page + offset] = value
        if writer := self.writers.get(page + offset):
            writer(value)

    def on_read(self, name: str, reader: Callable[[], int], base: str = "", n: int = 0) -> None:
        self.readers[self.registers.address(name, base, n)] = reader

    def on_write(self, name: str, writer: Callable[[int], None], base: str = "", n: int = 0) -> None:
        self.writers[self.registers.address(name, base, n)] = writer

    def get(self, name: str, field: str = "", base: str = "", n: int = 0) -> int:
        value = self.values[self.registers.address(name, base, n)]
        if not field:
            return value
        place = self.registers.field(f"{name}_{field}")
        return value >> place.position & (1 << place.width) - 1

    def put(self, name: str, value: int, base: str = "", n: int = 0) -> None:
        self.values[self.registers.address(name, base, n)] = value

    def bits(self, name: str, *fields: str) -> int:
        """The lowest bit of each field."""
        return sum(1 << self.registers.field(f"{name}_{field}").position for field in fields)

    def interrupt(self, name: str) -> None:
        self.pending.add(self.registers.number(name))

    def every(self, name: str, period: float, event: Callable[[], None]) -> None:
        self.timers[name] = Timer(self.peripherals.now + period, period, event)

    def count_at(self, hz: float) -> int:
        """What a free counter at this rate would read."""
        return int(self.peripherals.now * hz) % 2**32

    def allow_writes(self, is_allowed: bool) -> None:
        """At any other time a write to flash is a crash."""
        board = self.peripherals.board
        access = unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC
        if is_allowed:
            access |= unicorn.UC_PROT_WRITE
        self.core.mem_protect(board.flash_origin, board.flash, access)

    def erase(self, address: int) -> None:
        self.core.mem_write(address, b"\xff" * self.peripherals.family.sector_bytes)

    def start_watchdog(self, seconds: float) -> None:
        self.every("watchdog", seconds, lambda: setattr(self, "reset_cause", "watchdog"))

    def spi_transfer(self, byte: int, mode: int, hz: float) -> int:
        answer = self.peripherals.spi_transfer(byte & 0xFF, mode, hz)
        ads129x = self.peripherals.ads129x
        if ads129x and ads129x.starts != self._ads_starts and ads129x.period:
            self._ads_starts = ads129x.starts
            self.every("ready", ads129x.period, self._converted)
        return answer

    def _converted(self) -> None:
        if not self.peripherals.signal.is_stalled:
            self.peripherals.signal.advance()
            self.on_drdy(self.peripherals.family.pin(self.peripherals.board.converter.ready))

    def run(self) -> str | None:
        try:
            while not self._is_stopped:
                if cause := self.reset_cause:
                    self.reset_cause = None
                    board = self.peripherals.board
                    self._flash = bytes(self.core.mem_read(board.flash_origin, board.flash))
                    self._reset(cause)
                self.core.emu_start(self.core.reg_read(arm.UC_ARM_REG_PC) | 1, self._return)
                self._sleep()
        except unicorn.UcError as error:
            return crash_report(self.core, error)
        return None

    def stop(self) -> None:
        super().stop()
        self.core.emu_stop()

    def _sleep(self) -> None:
        peripherals = self.peripherals
        while not (self.pending & self._enabled or self._is_stopped or self.reset_cause):
            timer = min(self.timers.values(), key=lambda timer: timer.due)
            if peripherals.pacer.reach(timer.due):
                peripherals.now = timer.due
                timer.due += timer.period
                timer.event()
            if peripherals.link.received:
                self.on_uart_received()
        while (taken := self.pending & self._enabled) and not self._is_stopped:
            self.pending.remove(min(taken))
            self._handle(min(taken))

    def _handle(self, number: int) -> None:
        core, context = self.core, self.core.context_save()
        handler = core.mem_read(self.get("PPB_VTOR") + 4 * (16 + number), 4)
        core.reg_write(arm.UC_ARM_REG_SP, core.reg_read(arm.UC_ARM_REG_SP) - _EXCEPTION_FRAME & -8)
        core.reg_write(arm.UC_ARM_REG_LR, self._return | 1)
        core.emu_start(int.from_bytes(handler, "little"), self._return)
        core.context_restore(context)
