"""Runs main.py with a stand-in for the Pico's `machine`.

Once a host has begun a run, the heap is locked, and each time the runtime idles the timer fires as often
as the argument says, on the next frames of the file `counts`. With the second argument `exit`, the program
ends once it has dealt with them all.
"""

import sys
from array import array

import armlet_model as model
import micropython

BURST = int(sys.argv[1])
EXITS = sys.argv[2:] == ["exit"]
counts = array("H", [0] * model.CHANNELS)
recording = open("counts", "rb")
levels = {}


class ADC:
    def __init__(self, pin):
        self.channel = pin - 26

    def read_u16(self):
        return counts[self.channel] << 4 | counts[self.channel] >> 8


class Pin:
    OUT = 1

    def __init__(self, number, mode=None, value=None):
        self.number, levels[number] = number, value

    def value(self, level):
        levels[self.number] = level


class SPI:
    """Two MCP3208s. After a start bit come four of setup, a clock to sample, a zero and twelve of data."""

    def __init__(self, *_, **pins):
        pass

    def write_readinto(self, command, answer):
        assert (levels[17] == 0) != (levels.get(20) == 0)
        bits, after_start = command[0] << 16 | command[1] << 8 | command[2], 23
        while not bits >> after_start:
            after_start -= 1
        assert bits >> after_start - 1 & 1, "differential"
        value = counts[8 * levels[17] + (bits >> after_start - 4 & 7)]
        reply = (-1 << 13 | value) << after_start - 18
        answer[0], answer[1], answer[2] = reply >> 16 & 255, reply >> 8 & 255, reply & 255


class Timer:
    PERIODIC, callback, has_locked = 1, None, False

    def __init__(self, number):
        pass

    def init(self, *, mode, freq, callback, hard):
        assert (mode, freq, hard) == (1, 200, True)
        Timer.callback = callback

    def deinit(self):
        if Timer.has_locked:
            micropython.heap_unlock()


def idle():
    if not Timer.has_locked and sys.modules["armlet_runtime"]._run[0]:
        Timer.has_locked = True
        micropython.heap_lock()
    if not Timer.has_locked:
        return
    for fired in range(BURST):
        if recording.readinto(counts):
            Timer.callback(None)
        elif EXITS and not fired:
            Timer.has_locked = False
            micropython.heap_unlock()
            sys.exit()


sys.modules["machine"] = sys.modules[__name__]
__import__("main")
