"""The peripherals of an STM32F4 that the firmware uses. What is not set up as the chip needs does nothing."""

import struct
from functools import partial

from .chip import SYSTICK, Chip

_PORTS = ("GPIOA", "GPIOB", "GPIOC")
_INPUT, _OUTPUT, _ALTERNATE, _ANALOG = range(4)
_FIRST_PWM_PIN = 22
_FLASH_KEYS = [0x45670123, 0xCDEF89AB]
_RESET_FLAGS = {"power-on": ("PORRSTF", "BORRSTF"), "watchdog": ("WDGRSTF",), "pin": ()}


class Stm32f4(Chip):
    def attach_peripherals(self, cause: str) -> None:
        board = self.peripherals.board
        self._usart = "USART2" if board.serial.tx.upper() == "PA2" else "USART1"
        self._driven: dict[int, int] = {}
        self._dma_index = self._spi_received = 0
        self._has_bytes, self._is_free = self.bits("USARTx_SR", "RXNE"), self.bits("USARTx_SR", "TXE")
        self._is_uart_up = False
        self.put("RCC_CSR", self.bits("RCC_CSR", "PADRSTF", *_RESET_FLAGS[cause]))
        self.put("SPI2_SR", self.bits("SPI2_SR", "RXNE"))
        self.on_write("RCC_CR", self._start_oscillators)
        self.on_write("RCC_CFGR", lambda value: self.put("RCC_CFGR", value & ~12 | (value & 3) << 2))
        self.on_write("IWDG_KR", self._watchdog_key)
        self.on_write("PPB_SYST_CSR", self._start_systick)
        self.on_write("TIMx_CR1", self._start_sampling, "TIM2")
        self.on_write("DMA2_LIFCR", lambda bits: self.put("DMA2_LISR", self.get("DMA2_LISR") & ~bits))
        self.on_write("SPI2_DR", self._spi_write)
        self.on_read("SPI2_DR", lambda: self._spi_received)
        self.on_write("USARTx_CR1", self._start_uart, self._usart)
        self.on_read("USARTx_SR", self._uart_status, self._usart)
        self.on_read("USARTx_DR", lambda: self.peripherals.link.take(1)[0], self._usart)
        self.on_write("USARTx_DR", self._send, self._usart)
        self._keys = list[int]()
        self.put("FLASH_CR", self.bits("FLASH_CR", "LOCK"))
        self.on_write("FLASH_KEYR", self._keys.append)
        self.on_write("FLASH_CR", self._control_flash)
        self.on_read("FLASH_SR", lambda: 0)
        self.on_read("TIMx_CNT", self._read_clock, "TIM5")
        for index, port in enumerate(_PORTS):
            self.on_write("GPIOx_BSRR", partial(self._drive, index), port)
            self.on_write("GPIOx_MODER", lambda _, index=index: self._drive(index, 0), port)
        for channel in range(1, 5):
            self.on_write("TIMx_CCRn", partial(self._set_pulse, channel), "TIM4", channel)

    def _start_oscillators(self, value: int) -> None:
        ready = 0
        if self.get("RCC_CR", "HSEON") and self.has_crystal:
            ready |= self.bits("RCC_CR", "HSERDY")
        if self.get("RCC_CR", "PLLON"):
            ready |= self.bits("RCC_CR", "PLLRDY")
        self.put("RCC_CR", value & ~self.bits("RCC_CR", "HSERDY", "PLLRDY") | ready)

    @property
    def _core_hz(self) -> float:
        if self.get("RCC_CFGR", "SWS") != 2:
            return 16e6
        source = self.peripherals.board.clock.crystal_hz if self.get("RCC_PLLCFGR", "PLLSRC") else 16e6
        m, n, p = (self.get("RCC_PLLCFGR", field) for field in ("PLLM", "PLLN", "PLLP"))
        return source / m * n / (2 * p + 2)

    @property
    def _apb1_hz(self) -> float:
        return self._core_hz / 2 ** max(0, self.get("RCC_CFGR", "PPRE1") - 3)

    def _timer_period(self, timer: str) -> float:
        cycles = (self.get("TIMx_PSC", base=timer) + 1) * (self.get("TIMx_ARR", base=timer) + 1)
        return cycles / min(self._core_hz, 2 * self._apb1_hz)

    def _watchdog_key(self, key: int) -> None:
        if key == 0xCCCC or (key == 0xAAAA and "watchdog" in self.timers):
            self.start_watchdog((self.get("IWDG_RLR") or 4095) * 4 * 2 ** self.get("IWDG_PR") / 32000)

    def _read_clock(self) -> int:
        is_on = self.get("RCC_APB1ENR", "TIM5EN") and self.get("TIMx_CR1", "CEN", "TIM5")
        return self.count_at(self._core_hz / (self.get("TIMx_PSC", base="TIM5") + 1)) if is_on else 0

    def _control_flash(self, _: int) -> None:
        if self.get("FLASH_CR", "LOCK"):
            self._keys.clear()
        is_open = self._keys == _FLASH_KEYS and self.get("FLASH_CR", "PSIZE") == 2
        self.allow_writes(is_open and bool(self.get("FLASH_CR", "PG")))
        if is_open and self.get("FLASH_CR", "SER") and self.get("FLASH_CR", "STRT"):
            self.erase(self.peripherals.board.flash_origin + (self.get("FLASH_CR", "SNB") - 4 << 17))

    def _start_systick(self, _: int) -> None:
        if self.get("PPB_SYST_CSR", "ENABLE") and self.get("PPB_SYST_CSR", "TICKINT"):
            self.every(
                "systick", (self.get("PPB_SYST_RVR") + 1) / self._core_hz, lambda: self.pending.add(SYSTICK)
            )

    def _mode(self, pin: int) -> int:
        port = _PORTS[pin // 16]
        if not self.get("RCC_AHB1ENR", f"{port}EN"):
            return _INPUT
        return self.get("GPIOx_MODER", base=port) >> pin % 16 * 2 & 3

    def _has_function(self, function: int, *pins: int) -> bool:
        words = (
            self.get("GPIOx_AFRH" if pin % 16 > 7 else "GPIOx_AFRL", base=_PORTS[pin // 16]) for pin in pins
        )
        return all(
            self._mode(pin) == _ALTERNATE and word >> pin % 8 * 4 & 15 == function
            for pin, word in zip(pins, words, strict=True)
        )

    def _drive(self, port: int, bits: int) -> None:
        changed = {16 * port + bit % 16: int(bit < 16) for bit in range(32) if bits >> bit & 1}
        self._driven |= changed
        for pin, level in (changed or self._driven).items():
            if self._mode(pin) == _OUTPUT:
                self.peripherals.set_pin(pin, level)

    def _set_pulse(self, channel: int, pulse: int) -> None:
        pin = _FIRST_PWM_PIN + channel - 1
        mode = (
            self.get("TIMx_CCMRn_Output", base="TIM4", n=(channel + 1) // 2) >> 8 * (1 - channel % 2) + 4 & 7
        )
        is_on = self.get("TIMx_CCER", base="TIM4") >> 4 * (channel - 1) & self.get("TIMx_CR1", "CEN", "TIM4")
        is_on_time = abs(self._timer_period("TIM4") * self.peripherals.board.pwm_hz - 1) < 0.01
        if (
            is_on
            and is_on_time
            and mode == 6
            and self._has_function(2, pin)
            and self.get("RCC_APB1ENR", "TIM4EN")
        ):
            self.peripherals.set_pin(pin, pulse / (self.get("TIMx_ARR", base="TIM4") + 1))

    def _start_uart(self, control: int) -> None:
        serial = self.peripherals.board.serial
        if self._usart == "USART2":
            hz, is_clocked = self._apb1_hz, self.get("RCC_APB1ENR", "USART2EN")
        else:
            hz, is_clocked = self._core_hz, self.get("RCC_APB2ENR", "USART1EN")
        self._is_uart_up = (
            bool(is_clocked)
            and not ~control & self.bits("USARTx_CR1", "UE", "TE", "RE", "RXNEIE")
            and self._has_function(7, *map(self.peripherals.family.pin, (serial.tx, serial.rx)))
            and self.peripherals.suits_baud(hz / self.get("USARTx_BRR", base=self._usart))
        )

    def _uart_status(self) -> int:
        return self._is_free | self._has_bytes if self.peripherals.link.received else self._is_free

    def _send(self, byte: int) -> None:
        if self._is_uart_up:
            self.peripherals.link.unsent.append(byte)

    def on_uart_received(self) -> None:
        if self._is_uart_up:
            self.interrupt(f"{self._usart}_IRQ")
        else:
            self.peripherals.link.received.clear()

    def _spi_write(self, byte: int) -> None:
        spi = self.peripherals.board.spi
        mode = 2 * self.get("SPI2_CR1", "CPOL") + self.get("SPI2_CR1", "CPHA")
        is_on = (
            self.get("SPI2_CR1", "SPE") and self.get("SPI2_CR1", "MSTR") and self.get("RCC_APB1ENR", "SPI2EN")
        )
        is_wired = self._has_function(5, *map(self.peripherals.family.pin, (spi.clock, spi.mosi, spi.miso)))
        hz = self._apb1_hz / 2 ** (self.get("SPI2_CR1", "BR") + 1)
        self._spi_received = self.spi_transfer(byte, mode, hz) if is_on and is_wired else 0xFF

    def on_drdy(self, pin: int) -> None:
        exti_line = pin % 16
        is_routed = self.get("SYSCFG_EXTICRn", n=1 + exti_line // 4) >> exti_line % 4 * 4 & 15 == pin // 16
        if (
            is_routed
            and (self.get("EXTI_IMR") & self.get("EXTI_FTSR")) >> exti_line & 1
            and self.get("RCC_APB2ENR", "SYSCFGEN")
        ):
            if exti_line < 5:
                self.pending.add(self.registers.number("EXTI0_IRQ") + exti_line)
            else:
                self.interrupt("EXTI9_5_IRQ" if exti_line < 10 else "EXTI15_10_IRQ")

    def _start_sampling(self, _: int) -> None:
        self.timers.pop("sampling", None)
        if self.get("TIMx_CR1", "CEN", "TIM2") and self.get("RCC_APB1ENR", "TIM2EN"):
            self.peripherals.signal.restart()
            self.every("sampling", self._timer_period("TIM2"), self._update)

    def _update(self) -> None:
        if self.peripherals.signal.is_stalled:
            return
        if self.get("TIMx_DIER", "UIE", "TIM2"):
            self.interrupt("TIM2_IRQ")
        is_triggered = (self.get("TIMx_CR2", "MMS", "TIM2"), self.get("ADC1_CR2", "EXTSEL")) == (2, 6)
        is_on = all(self.get("ADC1_CR2", field) for field in ("ADON", "EXTEN", "DMA", "DDS"))
        if is_triggered and is_on and self.get("RCC_APB2ENR", "ADC1EN"):
            self.peripherals.signal.advance()
            last_rank = self.get("ADC1_SQRn", "L", n=1) if self.get("ADC1_CR1", "SCAN") else 0
            family = self.peripherals.family
            for rank in range(last_rank + 1):
                adc_input = self.get("ADC1_SQRn", n=3 - rank // 6) >> rank % 6 * 5 & 31
                is_analog = self._mode(family.pin(family.adc_pins[adc_input])) == _ANALOG
                self._dma_transfer(self.peripherals.analog(adc_input) if is_analog else 0)

    def _dma_transfer(self, count: int) -> None:
        wanted = self.bits("DMA2_S0CR", "EN", "HTIE", "TCIE", "CIRC", "MINC", "PSIZE", "MSIZE")
        is_aimed = self.get("DMA2_S0PAR") == self.registers.address("ADC1_DR")
        if self.get("DMA2_S0CR") != wanted or not (is_aimed and self.get("RCC_AHB1ENR", "DMA2EN")):
            return
        self.core.mem_write(self.get("DMA2_S0M0AR") + 2 * self._dma_index, struct.pack("<H", count))
        self._dma_index = (self._dma_index + 1) % self.get("DMA2_S0NDTR")
        if self._dma_index in (0, self.get("DMA2_S0NDTR") // 2):
            self.put(
                "DMA2_LISR",
                self.get("DMA2_LISR") | self.bits("DMA2_LISR", "HTIF0" if self._dma_index else "TCIF0"),
            )
            self.interrupt("DMA2_Stream0_IRQ")
