"""The C sources as a library: for Arduino and PlatformIO, or for CMake and Zephyr."""

import json

from ... import __version__
from ...core.model.model import Model
from ..naming import DEFAULT_NAME, bad_name, with_prefix
from ..rendering import render
from ..writing import Banner, Files, starter
from .sources import c_sources

_MAX_QUEUE_FRAMES = 128
"""The sketch counts frames in a byte, which an AVR reads atomically."""
_SKETCH = "examples/Decide/Decide.ino"
_CMAKE_FILES = ("CMakeLists.txt", "zephyr/CMakeLists.txt", "zephyr/Kconfig", "zephyr/module.yml")
_CMAKE_RESERVED = ("all", "clean", "help", "install", "preinstall", "debug", "general", "optimized")
"""Built-in targets, and keywords of target_link_libraries."""


def arduino_library(model: Model, name: str | None = None) -> Files:
    banner, title, header = Banner.of(model, name), name or "Armlet", f"{name or DEFAULT_NAME}.h"
    manifest = {
        "description": banner.text(),
        "name": title,
        "version": __version__,
        "keywords": ["emg", "gestures"],
        "frameworks": "*",
        "platforms": "*",
        "headers": header,
    }
    properties = render(
        "arduino/library.properties", title=title, header=header, version=__version__, hash=banner.digest
    )
    waiting = min(model.pipeline.timing.hop, _MAX_QUEUE_FRAMES)
    sketch = render(
        "arduino/Decide.ino", pipeline=model.pipeline, queue_frames=1 << (waiting - 1).bit_length()
    )
    return _sources(model, name) | {
        "library.json": json.dumps(manifest, indent=2).encode() + b"\n",
        "library.properties": banner.on_script(properties),
        _SKETCH: starter(with_prefix({_SKETCH: sketch}, name)[_SKETCH], "//"),
    }


def cmake_library(model: Model, name: str | None = None) -> Files:
    if name in _CMAKE_RESERVED:
        raise bad_name(name, "is reserved by CMake")
    banner, files = Banner.of(model, name), _sources(model, name)
    compiled = sorted(file for file in files if file.endswith(".c"))
    for file in _CMAKE_FILES:
        files[file] = banner.on_script(render(f"cmake/{file}", name=name or DEFAULT_NAME, sources=compiled))
    return files


def _sources(model: Model, name: str | None) -> Files:
    files = Banner.of(model, name).on_c(with_prefix(c_sources(model), name))
    return {f"src/{file}": content for file, content in files.items()}
