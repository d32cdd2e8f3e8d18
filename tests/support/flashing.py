"""Stand-ins for the flashing tools, and for this computer's ports and drives."""

import sys

import pytest

from armlet.hostlink import diagnosis
from armlet.hostlink.flashing import confirming, drives
from armlet.hostlink.flashing.tools import TOOLS
from armlet.hostlink.link import ports

FOUND_DFU = 'Found DFU: [0483:df11] ver=2200, devnum=5, cfg=1, intf=0, alt=0, name="@Internal", serial="{}"'
NUCLEO, PICO = "0483:374b", "2e8a:000a"


@pytest.fixture
def attached(monkeypatch):
    """No test sees this computer's own ports or drives."""
    found = []
    monkeypatch.setattr(ports, "usb_ports", lambda: found)
    monkeypatch.setattr(diagnosis, "usb_ports", lambda: found)
    monkeypatch.setattr(drives, "_mount_points", list)
    monkeypatch.setattr(confirming, "_BOOT_SECONDS", 0)  # One attempt.
    return found


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """Replaces a tool. It lists what it is told to, and logs any other call with its image's size."""

    def replace(name, listing="", says="", status=0):
        script, log = tmp_path / "tool.py", tmp_path / "log.json"
        script.write_text(
            "import json, os, sys\n"
            f"if {{'--list', '--probes'}} & set(sys.argv): print({listing!r}); sys.exit()\n"
            f"json.dump([sys.argv[1:], os.path.getsize('firmware.bin')], open({str(log)!r}, 'w'))\n"
            f"print({says!r}); sys.exit({status})"
        )
        monkeypatch.setattr(TOOLS[name], "program", lambda: [sys.executable, str(script)])
        return log

    return replace
