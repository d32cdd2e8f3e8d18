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
    group.addoption("--armlet-baud", type=int, default=BAUD, help="The speed of the board's port.")
    group.addoption("--armlet-firmware", metavar="BUILD", help="Emulate this build as the board.")
    group.addoption("--armlet-rig", metavar="FILE", help="Run each test on every board of this rig file.")


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser) -> Generator[None]:
    """Last, so that a project or plugin with a --port of its own keeps it. That one is then read."""
    yield
    if "port" not in vars(parser.parse_known_args([])):
        with contextlib.suppress(ValueError, argparse.ArgumentError):
            parser.getgroup("armlet").addoption("--port", help="The board's port or serial number, or auto.")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "armlet_seat" in metafunc.fixturenames and (rig := metafunc.config.getoption("armlet_rig")):
        from .rig import load_rig

        try:
            seats = load_rig(rig)
        except ArmletError as error:
            pytest.fail(str(error), pytrace=False)
        metafunc.parametrize("armlet_seat", seats, ids=[seat.name for seat in seats], scope="session")


@pytest.fixture(scope="session")
def armlet_seat() -> None:
    """With a rig file, each of its boards in turn."""


@pytest.fixture(scope="session")
def board(pytestconfig: pytest.Config, armlet_seat: object) -> Iterator["BoardUnderTest"]:
    """The Armlet board that --port, --armlet-firmware or --armlet-rig names."""
    from ..emulator.emulation import emulate
    from ..link.discovery import find_port
    from .board_under_test import BoardUnderTest
    from .rig import DeviceUnderTest

    port, firmware, baud = (
        pytestconfig.getoption(n, None) for n in ("port", "armlet_firmware", "armlet_baud")
    )
    if not (port or firmware or armlet_seat):
        pytest.skip("needs a board: give --port, --armlet-firmware or --armlet-rig")
    own = DeviceUnderTest(port=port, firmware=firmware, baud=baud or BAUD)
    seat, cause = armlet_seat if isinstance(armlet_seat, DeviceUnderTest) else own, None
    with contextlib.ExitStack() as stack:
        try:
            if seat.firmware:
                port = stack.enter_context(emulate(seat.firmware, emulator=seat.emulator)).port
            else:
                port = find_port(seat.port or seat.serial, seat.baud, seat.serial is not None)
        except ArmletError as error:
            cause = str(error)
        if cause:
            pytest.fail(cause, pytrace=False)
        yield BoardUnderTest(str(port), seat)
