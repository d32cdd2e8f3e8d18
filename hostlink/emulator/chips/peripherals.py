"""All that is wired to an emulated chip: the serial line, the signal, the bus and the output pins."""

from ....core.arrays import Ints
from ....core.target.boards import Board
from ....core.target.families import family_of
from ..serial_link import Pace, SerialLink
from .devices import Ads129x, Device, Lis3dh, Mcp3208, Signal, Talk

_NO_ANSWER = 0xFF
_BAUD_TOLERANCE = 0.03


class SimulatedPeripherals:
    def __init__(self, board: Board, counts: Ints, rate: float, line: SerialLink, speed: float) -> None:
        self.board, self.family, self.signal, self.rate = board, family_of(board.family), Signal(counts), rate
        self.line, self.pace = line, Pace(line, speed)
        self.now = 0.0
        """The board's own time, in seconds."""
        self.levels: dict[int, float] = {}
        """Of each output pin: its state, or the duty of its PWM."""
        self.devices: dict[int, Device] = {}
        """By their select pins."""
        self._talks: dict[int, Talk] = {}
        converter, pin = board.converter, self.family.pin
        self.clocked = Ads129x(self.signal, converter.kind) if converter.kind.startswith("ads") else None
        if converter.kind != "adc":
            self.devices[pin(converter.select)] = self.clocked or Mcp3208(self.signal)
        if board.accelerometer:
            self.devices[pin(board.accelerometer.select)] = Lis3dh(self.signal)
        self._channels = {pin(name): channel for channel, name in enumerate(converter.pins)}

    def analog(self, adc_input: int) -> int:
        """The count on one of the chip's own inputs."""
        channel = self._channels.get(self.family.pin(self.family.adc_pins[adc_input]))
        return 0 if channel is None else self.signal.count(channel)

    def set_pin(self, pin: int, level: float) -> None:
        if pin in self.devices and not level and self.levels.get(pin, 1):
            self._talks[pin] = self.devices[pin].talk()
            next(self._talks[pin])
        elif level:
            self._talks.pop(pin, None)
        self.levels[pin] = level

    def exchange(self, byte: int, mode: int, hz: float) -> int:
        """In the wrong mode, too fast, or with two chips selected, nothing of use comes back."""
        if len(self._talks) != 1:
            return _NO_ANSWER
        ((pin, talk),) = self._talks.items()
        device = self.devices.get(pin)
        try:
            return (
                talk.send(byte) if device and mode in device.modes and hz <= device.fastest_hz else _NO_ANSWER
            )
        except StopIteration:
            return _NO_ANSWER

    def suits_baud(self, baud: float) -> bool:
        return abs(baud / self.board.serial.baud - 1) < _BAUD_TOLERANCE
