"""The fixture `board`. pytest loads this for every project, so it imports the rest only when asked."""

import argparse
import contextlib
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import pytest

from ...core.errors import ArmletError
from ...core.target.protocol import BAUD

if TYPE_CHECKING:
    from .board_under_test import BoardUnderTest


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("armlet")
    group.addoption("--armlet-baud", type=int, default=BAUD, help="The baud rate of the board's port.")
    group.addoption("--armlet-firmware", metavar="BUILD", help="Emulate this build as the board.")
    group.addoption("--armlet-rig", metavar="FILE", help="Run each test on every board of this HIL rig file.")


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser) -> Generator[None]:
    """Last, so that a project or plugin with a --port of its own keeps it. That one is then read."""
    yield
    if "port" not in vars(parser.parse_known_args([])):
        with contextlib.suppress(ValueError, argparse.ArgumentError):
            parser.getgroup("armlet").addoption("--port", help="The board's port or serial number, or auto.")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "armlet_device" in metafunc.fixturenames and (rig := metafunc.config.getoption("armlet_rig")):
        from .rig import load_rig

        try:
            devices = load_rig(rig)
        except ArmletError as error:
            pytest.fail(str(error), pytrace=False)
        metafunc.parametrize(
            "armlet_device", devices, ids=[device.name for device in devices], scope="session"
        )


@pytest.fixture(scope="session")
def armlet_device() -> None:
    """With a rig file, each of its boards in turn."""


@pytest.fixture(scope="session")
def board(pytestconfig: pytest.Config, armlet_device: object) -> Iterator["BoardUnderTest"]:
    """The Armlet board that --port, --armlet-firmware or --armlet-rig names."""
    from ..emulator.emulation import emulate
    from ..link.discovery import find_port
    from .board_under_test import BoardUnderTest
    from .rig import DeviceUnderTest

    port = pytestconfig.getoption("port", None)
    firmware = pytestconfig.getoption("armlet_firmware", None)
    baud = pytestconfig.getoption("armlet_baud", None)
    if not (port or firmware or armlet_device):
        pytest.skip("needs a board: give --port, --armlet-firmware or --armlet-rig")
    own = DeviceUnderTest(port=port, firmware=firmware, baud=baud or BAUD)
    device = armlet_device if isinstance(armlet_device, DeviceUnderTest) else own
    cause = None
    with contextlib.ExitStack() as stack:
        try:
            if device.firmware:
                port = stack.enter_context(emulate(device.firmware, emulator=device.emulator)).port
            else:
                port = find_port(device.port or device.serial, device.baud, device.serial is not None)
        except ArmletError as error:
            cause = str(error)
        if cause:
            pytest.fail(cause, pytrace=False)
        yield BoardUnderTest(str(port), device)
