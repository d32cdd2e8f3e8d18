"""What a linked image holds: its bytes, its variables and its deepest stack."""

import bisect
import re
import struct
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import capstone
from elftools.elf.elffile import ELFFile


@dataclass(frozen=True)
class Image:
    elf: bytes
    flash: bytes
    variables: int
    stack: int

    @property
    def ram(self) -> int:
        return self.variables + self.stack


def read_image(path: Path, flash_origin: int, ram_origin: int) -> Image:
    with path.open("rb") as file:
        elf: Any = ELFFile(file)
        symbols = list(elf.get_section_by_name(".symtab").iter_symbols())
        address = {symbol.name: symbol["st_value"] for symbol in symbols}
        flash = bytearray()
        for name in (".boot_stage", ".text", ".rodata", ".data"):
            if (section := elf.get_section_by_name(name)) and section["sh_size"]:
                start = address["data_load"] if name == ".data" else section["sh_addr"]
                flash += bytes(start - flash_origin - len(flash)) + section.data()
    vectors = flash[address["vectors_start"] - flash_origin + 4 : address["vectors_end"] - flash_origin]
    entries = {vector & ~1 for (vector,) in struct.iter_unpack("<I", vectors) if vector}
    # Every handler may interrupt the one before. The core puts up to 36 bytes on the stack for each.
    depths = _deepest_stacks(bytes(flash), flash_origin, symbols, entries - {address["halt"] & ~1})
    stack = sum(depths) + 36 * (len(depths) - 1)
    return Image(path.read_bytes(), bytes(flash), address["bss_end"] - ram_origin, stack)


def _deepest_stacks(flash: bytes, origin: int, symbols: list[Any], entries: set[int]) -> list[int]:
    """An upper bound for each entry point. It takes the firmware to have no recursion or indirect call."""
    functions = sorted({s["st_value"] & ~1 for s in symbols if s["st_info"]["type"] == "STT_FUNC"})
    # Padding and tables follow a function's end. Only hand-written assembly may not say where that is.
    ends = {s["st_value"] & ~1: (s["st_value"] & ~1) + s["st_size"] for s in symbols if s["st_size"]}
    # Mapping symbols say where code ($t) gives way to constants ($d).
    marks = sorted((s["st_value"] & ~1, s.name[1]) for s in symbols if re.match(r"\$[td]", s.name))
    runs = [
        (at, end)
        for (at, kind), (end, _) in zip(marks, [*marks[1:], (origin + len(flash), "")], strict=True)
        if kind == "t"
    ]

    def owner(address: int) -> int:
        return functions[bisect.bisect_right(functions, address) - 1]

    frames, calls = dict.fromkeys(functions, 0), {function: set[int]() for function in functions}
    decoder = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)
    decoder.skipdata = True
    loaded: dict[str, int] = {}
    for start, end in runs:
        for at, _, name, operands in decoder.disasm_lite(flash[start - origin : end - origin], start):
            if at >= ends.get(owner(at), end):
                continue
            if name.startswith("ldr") and (match := re.fullmatch(r"(\w+), \[pc, #(\w+)\]", operands)):
                literal = (at + 4 & ~3) + int(match[2], 0) - origin
                loaded[match[1]] = int.from_bytes(flash[literal : literal + 4], "little", signed=True)
            elif name.startswith(("b", "cb")) and (match := re.fullmatch(r"#(0x\w+)", operands)):
                if int(match[1], 0) >= origin:
                    calls[owner(at)].add(owner(int(match[1], 0)))
            else:
                frames[owner(at)] += _stack_growth(name, operands, loaded)
                loaded.pop(operands.partition(",")[0], None)

    @cache
    def depth(function: int, callers: frozenset[int]) -> int:
        below = calls[function] - callers - {function}
        return frames[function] + max((depth(callee, callers | {function}) for callee in below), default=0)

    return [depth(entry, frozenset()) for entry in entries]


def _stack_growth(name: str, operands: str, loaded: dict[str, int]) -> int:
    """How many bytes an instruction takes from the stack."""
    if name.startswith("push") or (name.startswith("stmdb") and operands.startswith("sp!")):
        return 4 * (operands[operands.index("{") :].count(",") + 1)
    if name.startswith("sub") and (match := re.fullmatch(r"sp, (?:sp, )?#(\w+)", operands)):
        return int(match[1], 0)
    if name.startswith("str") and (match := re.search(r"\[sp, #-(\w+)\]!", operands)):
        return int(match[1], 0)
    if name == "add" and (match := re.fullmatch(r"sp, (?:sp, )?([a-z]\w+)", operands)):
        return max(0, -loaded.get(match[1], 0))  # A Cortex-M0+ opens a large frame by a negative constant.
    return 0
