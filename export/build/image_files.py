"""An image in the forms that flashing tools take."""

import io
import struct

from intelhex import IntelHex

BOOT_STAGE_BYTES = 256
_UF2_PAYLOAD = 256
_UF2_MAGIC = 0x0A324655, 0x9E5D5157, 0x0AB16F30
_UF2_HAS_FAMILY = 0x2000


def as_hex(flash: bytes, origin: int) -> bytes:
    image, text = IntelHex(), io.StringIO()
    image.frombytes(flash, origin)
    image.write_hex_file(text)
    return text.getvalue().encode()


def as_uf2(flash: bytes, origin: int, family: int) -> bytes:
    starts, blocks = range(0, len(flash), _UF2_PAYLOAD), []
    for number, at in enumerate(starts):
        head = *_UF2_MAGIC[:2], _UF2_HAS_FAMILY, origin + at, _UF2_PAYLOAD, number, len(starts), family
        payload = flash[at : at + _UF2_PAYLOAD].ljust(_UF2_PAYLOAD, b"\xff")
        blocks.append(struct.pack("<8I476sI", *head, payload, _UF2_MAGIC[2]))
    return b"".join(blocks)


def with_boot_stage_crc(stage: bytes) -> bytes:
    """The boot stage, with the CRC-32/MPEG-2 that the RP2040's boot ROM looks for in its last four bytes."""
    code, crc = stage[: BOOT_STAGE_BYTES - 4], 0xFFFFFFFF
    for byte in code:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1 & 0xFFFFFFFF) ^ (0x04C11DB7 if crc >> 31 else 0)
    return code + crc.to_bytes(4, "little")
