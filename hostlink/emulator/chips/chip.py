"""A Unicorn core with interrupts, timers and registers, for a family to give its peripherals.

Time passes, and interrupts are taken, only while the core sleeps. So no sample is ever late here.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import unicorn
from unicorn import arm_const as arm

from ..machine import PAGE, crash_report, powered_core
from .peripherals import SimulatedPeripherals
from .registers import Register, registers_of

SYSTICK = -1
_EXCEPTION_FRAME = 32


@dataclass
class Timer:
    due: float
    period: float
    event: Callable[[], None]


class Chip:
    """Methods that take a register's name also take its peripheral and index, as `registers.h` does."""

    def __init__(self, flash: bytes, peripherals: SimulatedPeripherals) -> None:
        self.peripherals, self.names, self._flash = peripherals, registers_of(peripherals.board.family), flash
        self.has_crystal, self._is_stopped = True, False
        self._return = peripherals.board.flash_origin + peripherals.board.flash - 2
        self.reset_cause: str | None = None
        """Set it to reset the chip."""
        self._reset("power-on")

    def connect(self, cause: str) -> None:
        """Give registers their values after reset, and their behaviour."""
        raise NotImplementedError

    def on_bytes(self) -> None:
        """The host has sent something."""
        raise NotImplementedError

    def on_ready(self, pin: int) -> None:
        """A pin has fallen."""
        raise NotImplementedError

    def _reset(self, cause: str) -> None:
        self.core = powered_core(self.peripherals.board, self._flash)
        self.values: dict[int, int] = defaultdict(int)
        self.readers: dict[int, Callable[[], int]] = {}
        self.writers: dict[int, Callable[[int], None]] = {}
        self.timers: dict[str, Timer] = {}
        self.pending, self._enabled, self._ready_starts = set[int](), {SYSTICK}, 0
        bases = [value for value in self.names.definitions.values() if isinstance(value, int) and value >> 30]
        own = (
            name
            for name, entry in self.names.definitions.items()
            if isinstance(entry, Register) and entry.base != "base"
        )
        for page in {address & -PAGE for address in (*bases, *map(self.names.address, own))}:
            self.core.mmio_map(page, PAGE, self._read, page, self._write, page)
        for word in range(2):
            self.on_write("PPB_NVIC_ISERn", lambda bits, first=32 * word: self._enable(first, bits), n=word)
        self.peripherals.levels.clear()
        self.connect(cause)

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
        self.readers[self.names.address(name, base, n)] = reader

    def on_write(self, name: str, writer: Callable[[int], None], base: str = "", n: int = 0) -> None:
        self.writers[self.names.address(name, base, n)] = writer

    def get(self, name: str, field: str = "", base: str = "", n: int = 0) -> int:
        value = self.values[self.names.address(name, base, n)]
        if not field:
            return value
        place = self.names.field(f"{name}_{field}")
        return value >> place.position & (1 << place.width) - 1

    def put(self, name: str, value: int, base: str = "", n: int = 0) -> None:
        self.values[self.names.address(name, base, n)] = value

    def bits(self, name: str, *fields: str) -> int:
        """The lowest bit of each field."""
        return sum(1 << self.names.field(f"{name}_{field}").position for field in fields)

    def interrupt(self, name: str) -> None:
        self.pending.add(self.names.number(name))

    def every(self, name: str, period: float, event: Callable[[], None]) -> None:
        self.timers[name] = Timer(self.peripherals.now + period, period, event)

    def count_at(self, hz: float) -> int:
        """What a free counter at this rate would read."""
        return int(self.peripherals.now * hz) % 2**32

    def allow_writes(self, is_allowed: bool) -> None:
        """At any other time a write to flash is a crash."""
        board, reading = self.peripherals.board, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC
        self.core.mem_protect(board.flash_origin, board.flash, reading | unicorn.UC_PROT_WRITE * is_allowed)

    def erase(self, address: int) -> None:
        self.core.mem_write(address, b"\xff" * self.peripherals.family.sector_bytes)

    def start_watchdog(self, seconds: float) -> None:
        self.every("watchdog", seconds, lambda: setattr(self, "reset_cause", "watchdog"))

    def exchange(self, byte: int, mode: int, hz: float) -> int:
        answer, clocked = self.peripherals.exchange(byte & 0xFF, mode, hz), self.peripherals.clocked
        if clocked and clocked.starts != self._ready_starts and clocked.period:
            self._ready_starts = clocked.starts
            self.every("ready", clocked.period, self._converted)
        return answer

    def _converted(self) -> None:
        if not self.peripherals.signal.is_stalled:
            self.peripherals.signal.advance()
            self.on_ready(self.peripherals.family.pin(self.peripherals.board.converter.ready))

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
        self._is_stopped = True
        self.core.emu_stop()

    def _sleep(self) -> None:
        peripherals = self.peripherals
        while not (self.pending & self._enabled or self._is_stopped or self.reset_cause):
            timer = min(self.timers.values(), key=lambda timer: timer.due)
            if peripherals.pace.reach(timer.due):
                peripherals.now, timer.due = timer.due, timer.due + timer.period
                timer.event()
            if peripherals.line.received:
                self.on_bytes()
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
