"""The C sources as a library: for Arduino and PlatformIO, or for CMake and Zephyr."""

import json

from ... import __version__
from ...core.model.folder import model_hash
from ...core.model.model import Model
from ..form_folder import Files, banner, generated, starter
from ..rendering import render, with_banner
from .sources import c_sources

_MOST_QUEUED = 128
"""The sketch counts frames in a byte, which an AVR reads in one step."""


def arduino_library(model: Model) -> Files:
    manifest = {
        "description": banner(model),
        "name": "Armlet",
        "version": __version__,
        "keywords": ["emg", "gestures"],
        "frameworks": "*",
        "platforms": "*",
        "headers": "armlet.h",
    }
    properties = render("arduino/library.properties", version=__version__, hash=model_hash(model))
    waiting = min(model.pipeline.timing.hop, _MOST_QUEUED)
    sketch = render(
        "arduino/Decide.ino", pipeline=model.pipeline, queue_frames=1 << (waiting - 1).bit_length()
    )
    return _sources(model) | {
        "library.json": json.dumps(manifest, indent=2).encode() + b"\n",
        "library.properties": generated(properties, model),
        "examples/Decide/Decide.ino": starter(sketch, "//"),
    }


def cmake_library(model: Model) -> Files:
    sources = _sources(model)
    compiled = sorted(name for name in sources if name.endswith(".c"))
    names = ("CMakeLists.txt", "zephyr/CMakeLists.txt", "zephyr/Kconfig", "zephyr/module.yml")
    return sources | {name: generated(render(f"cmake/{name}", sources=compiled), model) for name in names}


def _sources(model: Model) -> Files:
    origin = f"model {model_hash(model)[:16]}"
    return {f"src/{name}": with_banner(text, origin) for name, text in c_sources(model).items()}
