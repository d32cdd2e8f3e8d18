"""firmware/link, compiled with nothing else of Armlet's."""

import subprocess

from harness.host_compiler import SANITIZED, compile_program
from support.common import ROOT, need_tool

from armlet.core.target import protocol
from armlet.hostlink.link.frames import encode

CONFIG = "#define LINK_MAX_MESSAGE_BYTES 600\n#define LINK_WRITE send_bytes\n"
ECHO = """
#include <stdio.h>

#include "link.h"

void send_bytes(const uint8_t *bytes, size_t count) { fwrite(bytes, 1, count, stdout); }

int main(void)
{
    size_t length;
    for (int byte; (byte = getchar()) != EOF;) {
        const uint8_t *message = link_receive((uint8_t)byte, &length);
        if (!message) continue;
        link_begin(message, length);
        link_end();
    }
    return (int)link_bad_frames;
}
"""


def test_the_library_echoes_valid_frames_and_counts_the_others(tmp_path):
    need_tool("cc")
    (tmp_path / "link_config.h").write_text(CONFIG)
    (tmp_path / "echo.c").write_text(ECHO)
    library = ROOT / "firmware" / "link"
    program = compile_program(
        tmp_path, [tmp_path / "echo.c", library / "link.c"], [*SANITIZED, f"-I{library}"]
    )
    valid = b"".join(encode(protocol.HELLO, tail) for tail in (b"", b"a\0b", b"x" * 599))
    too_long = encode(protocol.HELLO, b"x" * 600)
    damaged = encode(protocol.HELLO, b"abc").replace(b"abc", b"abd")
    done = subprocess.run(program, input=too_long + damaged + valid, capture_output=True)
    assert done.stdout == valid
    assert done.returncode == 2, done.stderr
