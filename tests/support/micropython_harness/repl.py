"""A board as mpremote meets it: Armlet's program runs if it is there, and then MicroPython's raw REPL."""

import os
import sys

port = sys.stdout.buffer
if "armlet_runtime.py" in os.listdir():
    __import__("pico")


class machine:
    reset = sys.exit


sys.modules["machine"] = machine
code, names = b"", {}
while byte := sys.stdin.buffer.read(1):
    if byte == b"\1":
        port.write(b"R\0" if code == b"\5A" else b"raw REPL; CTRL-B to exit\r\n>")  # It has no raw paste.
    elif byte == b"\4" and not code:
        port.write(b"OK\r\nMPY: soft reboot\r\nraw REPL; CTRL-B to exit\r\n>")
    elif byte == b"\4":
        port.write(b"OK")
        try:
            exec(code, names)
            port.write(b"\4")
        except Exception as error:
            port.write(b"\4")
            sys.print_exception(error, sys.stdout)
        port.write(b"\4>")
    code = b"" if byte in b"\1\2\3\4" else code + byte
