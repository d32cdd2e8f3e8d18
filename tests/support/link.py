"""The link's harness, which is in benchmarks/harness, for tests. They skip without a C compiler."""

from harness import native_board as _native_board
from harness.link_faults import FAULTS, fuzz, live_faults, replay_faults, soak  # noqa: F401
from harness.loopback import address_of, in_a_thread, proxy, pump, serving  # noqa: F401
from harness.native_board import environment, native_board  # noqa: F401

from support.common import need_tool


def native_firmware(*arguments, **options):
    need_tool("cc")
    return _native_board.native_firmware(*arguments, **options)
