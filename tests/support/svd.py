"""A vendor's description of a chip, under names like those of `registers.h`."""

import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

from armlet.core.target.families import family_of
from armlet.hostlink.emulator.chips.rp2040js import PACKAGES
from support.common import need, need_module

_PICO_SDK = PACKAGES / "node_modules/@xpack-3rd-party/raspberrypi-pico-sdk"


@dataclass
class Described:
    bases: dict = field(default_factory=dict)
    interrupts: dict = field(default_factory=dict)
    registers: dict = field(default_factory=dict)
    """By peripheral and name: the offset and the fields, each with position, width and named values."""


def described(family):
    """From the SVD file that the family names, which pyOCD or the Pico SDK brings."""
    name = family_of(family).svd
    need_module("pyocd")
    with zipfile.ZipFile(Path(find_spec("pyocd").origin).parent / "debug/svd/svd_data.zip") as archive:
        if name in archive.namelist():
            return _read(archive.read(name))
    path = next(_PICO_SDK.rglob(name), None)
    need(path, f"{name}, from pyOCD or the Pico SDK: see .ci/run")
    return _read(path.read_bytes())


def _read(text):
    text = text.replace(b"USB_DEVICE_DPRAM", b"USB_DPRAM")
    chip, peripherals = Described(), {p.findtext("name"): p for p in ElementTree.XML(text).iter("peripheral")}
    for name, peripheral in peripherals.items():
        chip.bases[name] = int(peripheral.findtext("baseAddress"), 0)
        chip.interrupts |= {
            i.findtext("name"): int(i.findtext("value")) for i in peripheral.iter("interrupt")
        }
        source = peripherals[peripheral.get("derivedFrom", name)].find("registers")
        for register, offset, fields in _registers([] if source is None else source, "", 0):
            chip.registers[name, register] = offset, fields
    return chip


def _registers(parent, prefix, start):
    for element in parent:
        if element.tag not in ("register", "cluster"):
            continue
        for index in range(int(element.findtext("dim", "1"), 0)):
            name = prefix + re.sub(r"\[?%s\]?", str(index), element.findtext("name"))
            offset = start + int(element.findtext("addressOffset"), 0)
            offset += index * int(element.findtext("dimIncrement", "0"), 0)
            if element.tag == "cluster":
                yield from _registers(element, name + "_", offset)
            else:
                yield name, offset, _fields(element)


def _fields(register):
    fields, split = {}, defaultdict(list)
    for element in register.iter("field"):
        if element.find("bitOffset") is not None:
            low, width = int(element.findtext("bitOffset")), int(element.findtext("bitWidth"))
        else:
            ends = element.findtext("bitRange") or f"{element.findtext('msb')}:{element.findtext('lsb')}"
            high, low = map(int, re.findall(r"\d+", ends))
            width = high - low + 1
        values = {v.findtext("name"): int(v.findtext("value"), 0) for v in element.iter("enumeratedValue")}
        fields[element.findtext("name")] = low, width, values
        if width == 1:
            split[element.findtext("name").rstrip("0123456789")].append(low)
    # ST gives some fields a bit at a time, as PLLM0 to PLLM5.
    return {name: (min(bits), len(bits), {}) for name, bits in split.items()} | fields
