"""Write lists/ from the installed Armlet. Run it only on a release, whose surface then becomes the floor."""

import tempfile
from pathlib import Path

import listing
from c_names import c_items
from command_runs import RUNS, output_items

from armlet import __version__


def write(name, about, items):
    head = f"# Armlet {__version__}: {about}\n# Written by make_lists.py. Do not edit.\n"
    (listing.LISTS / f"{name}.txt").write_bytes((head + listing.format_items(items)).encode())
    print(f"{name}: {len(items)} items")


def main():
    listing.LISTS.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:

        def folder():
            return Path(tempfile.mkdtemp(dir=scratch))

        exports = listing.export_all(folder())
        write("python", "armlet.api, and the other documented imports.", listing.python_items())
        write("pytest", "the fixture board, and its options.", listing.pytest_items(folder()))
        write("commands", "commands, arguments and flags.", listing.command_items())
        write("protocol", "the messages of the serial link.", listing.protocol_items())
        write("c", "the C names, by export and header.", c_items(exports))
        write("exported_files", "the files of each export.", listing.exported_file_items(exports))
        write("micropython", "the names of the MicroPython export.", listing.micropython_items(exports))
        outputs = {}
        for name in RUNS:
            outputs |= output_items(name, folder())
        write("outputs", "each command's JSON keys, CSV columns and files.", outputs)


if __name__ == "__main__":
    main()
