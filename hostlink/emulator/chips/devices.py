"""Chips on the SPI bus, as their data sheets describe them. Each answers a byte for every byte it is sent."""

from collections.abc import Generator
from typing import ClassVar

from ....core.arrays import Ints

SpiTransaction = Generator[int, int, None]
"""Is sent each MOSI byte, and yields the MISO byte of that transfer. Chip select starts a new one."""


class Signal:
    """Counts that are played in a loop, with a row for each frame."""

    def __init__(self, counts: Ints) -> None:
        self.counts = counts
        self.played = 0
        self.leads_off = 0
        """A bit for each channel."""
        self.is_stalled = False
        """The ADC makes no more frames."""

    def restart(self) -> None:
        self.played = 0

    def advance(self) -> None:
        self.played += 1

    def count(self, channel: int) -> int:
        frame = self.counts[(self.played - 1) % len(self.counts)]
        return int(frame[channel]) if channel < len(frame) else 0


class Device:
    modes: ClassVar[tuple[int, ...]] = (0, 3)
    max_spi_hz: ClassVar[float]

    def __init__(self, signal: Signal) -> None:
        self.signal = signal

    def transaction(self) -> SpiTransaction:
        raise NotImplementedError


class Mcp3208(Device):
    max_spi_hz = 1e6

    def transaction(self) -> SpiTransaction:
        # A start bit, the mode and three bits of address; then a pause, a null bit and the result.
        first = yield 0
        second = yield 0xFF
        if first >> 1 == 0b11:
            channel = (first & 1) << 2 | second >> 6
            if not channel:
                self.signal.advance()
            yield 0xE0 | self.signal.count(channel) >> 8
            yield self.signal.count(channel) & 0xFF


class Lis3dh(Device):
    max_spi_hz = 10e6

    def __init__(self, signal: Signal) -> None:
        super().__init__(signal)
        self.registers = {0x0F: 0x33, 0x20: 0x07}

    def transaction(self) -> SpiTransaction:
        command = yield 0
        address, value = command & 0x3F, (yield 0xFF)
        while True:
            axis, is_high = divmod(address - 0x28, 2)
            if not command & 0x80:
                self.registers[address] = value
            elif 0 <= axis < 3 and self.registers[0x20] >> 4:
                count = self.signal.count(self.signal.counts.shape[1] - 3 + axis)
                self.registers[address] = count >> 8 * is_high & 0xFF
            value = yield self.registers.get(address, 0)
            if command & 0x40:  # Auto-increment.
                address += 1


class Ads129x(Device):
    modes = (1,)
    max_spi_hz = 15e6
    _IDS: ClassVar = {"ads1298": 0x92, "ads1299": 0x3E}

    def __init__(self, signal: Signal, kind: str) -> None:
        super().__init__(signal)
        self.kind = kind
        self.chip_id = self._IDS[kind]
        self.starts = 0
        self._reset()

    def _reset(self) -> None:
        self.registers = {1: 0x06, 3: 0x40} if self.kind == "ads1298" else {1: 0x96, 3: 0x60}
        self._is_streaming, self._is_running = True, False

    @property
    def period(self) -> float:
        """Seconds between falling edges of DRDY, or 0 if it is not converting."""
        config = self.registers[1]
        fastest = 32000 if self.kind == "ads1298" and config & 0x80 else 16000
        return 2 ** (config & 7) / fastest if self._is_running else 0

    def transaction(self) -> SpiTransaction:
        command = yield 0
        if command >> 5 in (1, 2) and not self._is_streaming:  # RREG or WREG
            first, more = command & 0x1F, (yield 0)
            value = yield 0
            for address in range(first, first + 1 + more):
                if command >> 5 == 2:
                    self.registers[address] = value
                value = yield self.registers.get(address, 0) if address else self.chip_id
        elif command == 0x06:  # RESET
            self._reset()
        elif command == 0x08:  # START
            self._is_running = True
            self.starts += 1
            self.signal.restart()
        elif command in (0x10, 0x11):  # RDATAC or SDATAC
            self._is_streaming = command == 0x10
        elif self._is_streaming:
            for byte in self._frame():  # noqa: UP028 - bytes cannot be sent to
                yield byte

    def _frame(self) -> bytes:
        has_comparators = self.registers.get(0x17, 0) & 0x02  # CONFIG4
        has_reference = self.registers[3] & 0x80  # CONFIG3
        leads_off = self.signal.leads_off & self.registers.get(0x0F, 0) if has_comparators else 0
        status = 0xC00000 | leads_off << 12
        # An input must be powered and connected to its electrodes.
        are_live = [has_reference and not self.registers.get(5 + c, 0x61) & 0x87 for c in range(8)]
        counts = [self.signal.count(channel) if is_live else 0 for channel, is_live in enumerate(are_live)]
        return b"".join((value & 0xFFFFFF).to_bytes(3, "big") for value in (status, *counts))
