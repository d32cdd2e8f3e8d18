"""From a file's bytes to text."""

import codecs

from ..errors import ArmletError
from .sources import Source

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(source: Source, notes: list[str]) -> str:
    """The text, with every kind of line end turned into a newline."""
    try:
        text = source.content.decode(_encoding(source.content))
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8" or not source.content.decode(errors="ignore").isascii():
            line = source.content.count(b"\n", 0, error.start) + 1
            raise ArmletError(
                f"{source.path}, line {line}: not valid {error.encoding.upper()}. Save it as CSV in UTF-8."
            ) from error
        text = source.content.decode("cp1252", errors="replace")
        notes.append(f"{source.path} is not UTF-8 and was read as Windows-1252. Check its labels.")
    if "\0" in text[:4096]:
        raise ArmletError(f"{source.path} is not a text file. Save the recording as CSV.")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return name
    return "utf-8"
