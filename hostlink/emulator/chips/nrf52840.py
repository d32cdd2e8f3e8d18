"""The nRF52840's peripherals that the firmware uses. What is not set up as the chip needs does nothing."""

import struct
from functools import partial

from .chip import Chip

_HZ = 16e6
_SAADC_GAINS = (1 / 6, 1 / 5, 1 / 4, 1 / 3, 1 / 2, 1, 2, 4)
_RESET_FLAGS = {"power-on": (), "watchdog": ("DOG",), "pin": ("RESETPIN",)}


class Nrf52840(Chip):
    def attach_peripherals(self, cause: str) -> None:
        self._driven: dict[int, int] = {}
        self._spi_received = self._scan_to = 0
        self._is_uart_up = False
        self.put("POWER_RESETREAS", self.bits("POWER_RESETREAS", *_RESET_FLAGS[cause]))
        self.on_write(
            "CLOCK_TASKS_HFCLKSTART", lambda _: self.put("CLOCK_EVENTS_HFCLKSTARTED", self.has_crystal)
        )
        self.on_write("WDT_TASKS_START", lambda _: self.start_watchdog((self.get("WDT_CRV") + 1) / 32768))
        self.on_write("WDT_RRn", self._feed)
        self.on_write("UART0_TASKS_STARTTX", self._start_uart)
        self.on_read("UART0_EVENTS_RXDRDY", lambda: bool(self.peripherals.link.received))
        self.on_read("UART0_RXD", lambda: self.peripherals.link.take(1)[0])
        self.on_write("UART0_TXD", self._send)
        self.on_write("SPI1_TXD", self._spi_write)
        self.on_read("SPI1_RXD", lambda: self._spi_received)
        self.on_write("SAADC_TASKS_START", self._start_buffer)
        self.on_write("SAADC_TASKS_SAMPLE", self._scan)
        self.on_write("PWM0_TASKS_SEQSTARTn", self._load_pulses)
        self.put("NVMC_READY", 1)
        self.on_write("NVMC_CONFIG", lambda mode: self.allow_writes(mode == 1))
        self.on_write("NVMC_ERASEPAGE", lambda at: self.erase(at) if self.get("NVMC_CONFIG") == 2 else None)
        self.on_write("TIMERx_TASKS_CAPTUREn", self._capture, "TIMER3")
        for timer in ("TIMER1", "TIMER2"):
            self.on_write("TIMERx_TASKS_START", partial(self._start_timer, timer), timer)
        for port in range(2):
            self.on_write("Px_OUTSET", partial(self._drive, port, 1), f"P{port}")
            self.on_write("Px_OUTCLR", partial(self._drive, port, 0), f"P{port}")
            for number in range(32):
                self.on_write(
                    "Px_PIN_CNFn", lambda _, pin=32 * port + number: self._show(pin), f"P{port}", number
                )

    def _event(self, name: str, interrupt: str, is_enabled: int, base: str = "") -> None:
        """Raises the event, its interrupt, and each task that PPI joins to it."""
        self.put(name, 1, base)
        if is_enabled:
            self.interrupt(interrupt)
        for channel in (n for n in range(20) if self.get("PPI_CHENSET") >> n & 1):
            if self.get("PPI_CHn_EEP", n=channel) == self.registers.address(name, base):
                self.writers[self.get("PPI_CHn_TEP", n=channel)](1)

    def _capture(self, _: int) -> None:
        is_started = self.get("TIMERx_TASKS_START", base="TIMER3")
        hz = _HZ / 2 ** self.get("TIMERx_PRESCALER", base="TIMER3") if is_started else 0
        self.put("TIMERx_CCn", self.count_at(hz), "TIMER3")

    def _feed(self, key: int) -> None:
        if (
            key == self.registers.number("WDT_RRn_Reload")
            and self.get("WDT_RREN", "RR0")
            and "watchdog" in self.timers
        ):
            self.start_watchdog(self.timers["watchdog"].period)

    def _drive(self, port: int, level: int, bits: int) -> None:
        for pin in (32 * port + bit for bit in range(32) if bits >> bit & 1):
            self._driven[pin] = level
            self._show(pin)

    def _show(self, pin: int) -> None:
        if self.get("Px_PIN_CNFn", "DIR", f"P{pin // 32}", pin % 32):
            self.peripherals.set_pin(pin, self._driven.get(pin, 0))

    def _selects(self, prefix: str, **pins: str) -> bool:
        return all(
            self.get(f"{prefix}_PSEL_{role}") == self.peripherals.family.pin(name)
            for role, name in pins.items()
        )

    def _start_uart(self, _: int) -> None:
        serial = self.peripherals.board.serial
        self._is_uart_up = (
            self.get("UART0_ENABLE") == self.registers.number("UART0_ENABLE_Enabled")
            and bool(self.get("UART0_TASKS_STARTRX") and self.get("UART0_INTENSET", "RXDRDY"))
            and self._selects("UART0", TXD=serial.tx, RXD=serial.rx)
            and self.peripherals.suits_baud(self.get("UART0_BAUDRATE") * _HZ / 2**32)
        )

    def _send(self, byte: int) -> None:
        self.put("UART0_EVENTS_TXDRDY", 1)
        if self._is_uart_up:
            self.peripherals.link.unsent.append(byte)

    def on_uart_received(self) -> None:
        if self._is_uart_up:
            self.interrupt("UARTE0_UART0_IRQ")
        else:
            self.peripherals.link.received.clear()

    def _spi_write(self, byte: int) -> None:
        spi = self.peripherals.board.spi
        mode = 2 * self.get("SPI1_CONFIG", "CPOL") + self.get("SPI1_CONFIG", "CPHA")
        is_on = self.get("SPI1_ENABLE") and self._selects("SPI1", SCK=spi.clock, MOSI=spi.mosi, MISO=spi.miso)
        self._spi_received = (
            self.spi_transfer(byte, mode, self.get("SPI1_FREQUENCY") * _HZ / 2**32) if is_on else 0xFF
        )
        self.put("SPI1_EVENTS_READY", 1)

    def on_drdy(self, pin: int) -> None:
        found = [self.get("GPIOTE_CONFIGn", field) for field in ("MODE", "POLARITY", "PORT", "PSEL")]
        wanted = map(self.registers.number, ("GPIOTE_CONFIGn_MODE_Event", "GPIOTE_CONFIGn_POLARITY_HiToLo"))
        if found == [*wanted, *divmod(pin, 32)]:
            self._event("GPIOTE_EVENTS_INn", "GPIOTE_IRQ", self.get("GPIOTE_INTENSET", "IN0"))

    def _start_timer(self, timer: str, _: int) -> None:
        bits = (16, 8, 24, 32)[self.get("TIMERx_BITMODE", base=timer)]
        cycles = self.get("TIMERx_CCn", base=timer) % 2**bits
        if timer == "TIMER1":
            self.peripherals.signal.restart()
        if self.get("TIMERx_SHORTS", "COMPARE0_CLEAR", timer):
            self.every(
                timer,
                cycles * 2 ** self.get("TIMERx_PRESCALER", base=timer) / _HZ,
                partial(self._compare, timer),
            )

    def _compare(self, timer: str) -> None:
        if timer != "TIMER1" or not self.peripherals.signal.is_stalled:
            self._event(
                "TIMERx_EVENTS_COMPAREn",
                f"{timer}_IRQ",
                self.get("TIMERx_INTENSET", "COMPARE0", timer),
                timer,
            )

    def _start_buffer(self, _: int) -> None:
        self._scan_to = self.get("SAADC_RESULT_PTR") if self.get("SAADC_ENABLE") else 0
        self._event("SAADC_EVENTS_STARTED", "SAADC_IRQ", self.get("SAADC_INTENSET", "STARTED"))

    def _scan(self, _: int) -> None:
        self.peripherals.signal.advance()
        counts = []
        for channel in (n for n in range(8) if self.get("SAADC_CHn_PSELP", n=n)):
            gain = _SAADC_GAINS[self.get("SAADC_CHn_CONFIG", "GAIN", n=channel)]
            # As a share of the supply.
            reference = 1 / 4 if self.get("SAADC_CHn_CONFIG", "REFSEL", n=channel) else 0.6 / 3.3
            count = self.peripherals.analog(self.get("SAADC_CHn_PSELP", n=channel) - 1)
            share = count / 4096 * gain / reference
            counts.append(round(min(share, 1) * 2 ** (8 + 2 * self.get("SAADC_RESOLUTION"))))
        if self._scan_to and len(counts) == self.get("SAADC_RESULT_MAXCNT"):
            self.core.mem_write(self._scan_to, struct.pack(f"<{len(counts)}h", *counts))
            self._scan_to = 0
            self._event("SAADC_EVENTS_END", "SAADC_IRQ", self.get("SAADC_INTENSET", "END"))

    def _load_pulses(self, _: int) -> None:
        top = self.get("PWM0_COUNTERTOP")
        period = top * 2 ** self.get("PWM0_PRESCALER") / _HZ
        is_on_time = abs(period * self.peripherals.board.pwm_hz - 1) < 0.01
        is_individual = self.get("PWM0_DECODER") == self.registers.number("PWM0_DECODER_Individual")
        is_set_up = self.get("PWM0_ENABLE") and is_individual
        for slot, value in enumerate(struct.unpack("<4H", self.core.mem_read(self.get("PWM0_SEQn_PTR"), 8))):
            if is_on_time and is_set_up and self.registers.address("PWM0_PSEL_OUTn", n=slot) in self.values:
                share = min((value & 0x7FFF) / top, 1)
                self.peripherals.set_pin(
                    self.get("PWM0_PSEL_OUTn", n=slot), share if value & 0x8000 else 1 - share
                )
