"""Tests wait for events and for emulated time. A timeout only ends a test that has hung."""

import time

import pytest

from armlet.hostlink.flashing import drives
from armlet.hostlink.hil import verification
from armlet.hostlink.link import client, discovery, health
from armlet.hostlink.live import connection, recorder

HUNG_SECONDS = 300


def comes_true(condition):
    deadline = time.monotonic() + HUNG_SECONDS
    while not (is_true := condition()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return is_true


@pytest.fixture(autouse=True)
def long_timeouts(monkeypatch):
    """On a busy computer an emulated board is slower than any real one. A test of a timeout sets its own."""
    for module, name in [
        (client, "_TIMEOUT_SECONDS"),
        (connection, "_TIMEOUT_SECONDS"),
        (discovery, "_HANDSHAKE_SECONDS"),
        (drives, "_MOUNT_SECONDS"),
        (health, "_TIMEOUT_SECONDS"),
        (recorder, "_RECONNECT_SECONDS"),
        (verification, "_RECONNECT_SECONDS"),
    ]:
        monkeypatch.setattr(module, name, HUNG_SECONDS)
