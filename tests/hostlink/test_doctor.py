import os
from pathlib import Path

from support.flashing import FOUND_DFU, PICO

from armlet import api
from armlet.hostlink import diagnosis
from armlet.hostlink.flashing.tools import TOOLS
from armlet.hostlink.link import ports


def test_the_doctor_names_what_is_missing_or_forbidden(attached, stand_in, monkeypatch, tmp_path):
    stand_in("dfu-util", FOUND_DFU.format("3192"))
    monkeypatch.setattr(TOOLS["pyocd"], "program", lambda: None)
    monkeypatch.setattr(diagnosis, "_SYSTEM_USB", tmp_path)
    assert api.doctor().passed
    (tmp_path / "1-1").mkdir()
    for name, value in {"idVendor": "1366", "idProduct": "1015", "busnum": 1, "devnum": 7}.items():
        (tmp_path / "1-1" / name).write_text(f"{value}\n")
    monkeypatch.setattr(diagnosis, "_USB_NODES", tmp_path / "none")
    attached.append(ports.Port(str(Path(tmp_path, "ttyACM0")), PICO, "", "Armlet"))
    result = api.doctor()
    output = "\n".join(f"{finding.state} {finding.text}" for finding in result.findings)
    assert not result.passed
    assert "qemu-system-arm" in output
    assert "rp2040js" in output
    assert "ok dfu-util sees 3192" in output
    assert "absent pyocd: Run: pip install" in output
    assert "problem You may not use 1366:1015" in output
    assert os.name == "nt" or "'dialout'" in output
