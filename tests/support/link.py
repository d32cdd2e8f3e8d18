"""The link's harness, which is in benchmarks/harness, for tests. They skip without a C compiler."""

from harness import native_board as _native_board

from support.common import need_tool


def native_firmware(*arguments, **options):
    need_tool("cc")
    return _native_board.native_firmware(*arguments, **options)
