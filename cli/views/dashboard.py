"""A snapshot as text that fills a terminal."""

import numpy as np
from rich.console import Console
from rich.text import Text

from ...core.text import for_terminal
from ...hostlink.live.display import Channel, Snapshot
from ...hostlink.live.scope import FULL_SCALE

_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
"""The bits of a Braille character, as its dots lie."""
_BRAILLE = 0x2800
_ASCII = {_BRAILLE + bits: " --++||##"[bits.bit_count()] for bits in range(256)}
_NAME, _REMARK, _FIGURE, _BAR = 5, 21, 26, 14
"""Widths, in characters."""
_TALLEST = 3
"""The most lines for one channel."""


def picture(head: list[Text], snapshot: Snapshot, console: Console) -> Text:
    width, height = console.size
    foot = [Text(), *_figures(snapshot, width)]
    for note in snapshot.notes[-3:]:
        foot += Text(for_terminal(note), "yellow").wrap(console, width)
    room, channels = max(1, height - len(head) - len(foot)), snapshot.channels
    across = -(-len(channels) // room)
    down = -(-len(channels) // across)
    tall = min(_TALLEST, room // down) if channels[0].lows else 1
    body = [Text() for _ in range(down * tall)]
    for index, channel in enumerate(channels):
        for row, line in enumerate(_channel(channel, width // across, tall, console)):
            body[index % down * tall + row].append(line)
    return Text("\n", no_wrap=True, overflow="crop").join([*head, *body, *foot])


def heading(snapshot: Snapshot, console: Console) -> list[Text]:
    title = Text.assemble(("Armlet ", "bold"), for_terminal(snapshot.board), ("  Ctrl-C stops", "dim"))
    levels = Text()
    full, empty = "#." if console.options.ascii_only else "█░"
    for name, share in (("confidence", snapshot.confidence), ("effort", snapshot.effort)):
        if share is not None:
            bar = (full * round(share * _BAR)).ljust(_BAR, empty)
            levels.append(Text.assemble(f"{name} ", (bar, "green"), f" {share:4.0%}   "))
    if snapshot.trouble:
        return [
            title,
            *Text(for_terminal(snapshot.trouble), "bold red").wrap(console, console.width)[:3],
            Text(),
        ]
    label = for_terminal(snapshot.label) or "-"
    return [title, Text.assemble("gesture    ", (f" {label} ", "bold reverse green")), levels, Text()]


def _channel(channel: Channel, width: int, tall: int, console: Console) -> list[Text]:
    is_roomy = width > 3 * _REMARK
    remark_width = _REMARK if is_roomy else _REMARK // 2
    size = "" if channel.rms is None else f"{channel.rms:7.3g} rms"
    verdict = ", ".join(channel.problems) or ("ok" if size else "")
    remark = Text(f"{size} {verdict}" if is_roomy else f" {verdict}", "red" if channel.problems else "dim")
    remark.truncate(remark_width, overflow="crop", pad=True)
    lines = list[Text]()
    for row, trace in enumerate(_trace(channel, max(1, width - _NAME - remark_width), tall)):
        is_named = row == (tall - 1) // 2
        lines.append(
            Text.assemble(
                (channel.name if is_named else "").ljust(_NAME),
                (trace.translate(_ASCII) if console.options.ascii_only else trace, "cyan"),
                remark if is_named else " " * remark_width,
            )
        )
    return lines


def _trace(channel: Channel, width: int, tall: int) -> list[str]:
    if not channel.lows:
        return [" " * width]
    starts = np.arange(2 * width) * len(channel.lows) // (2 * width)
    top, bottom = (
        np.rint((FULL_SCALE - edge) * (4 * tall - 1) / (2 * FULL_SCALE))
        for edge in (np.maximum.reduceat(channel.highs, starts), np.minimum.reduceat(channel.lows, starts))
    )
    heights = np.arange(4 * tall)[:, None]
    is_lit = ((top <= heights) & (heights <= bottom)).reshape(tall, 4, width, 2)
    codes = _BRAILLE + (is_lit * _DOTS[:, None]).sum((1, 3))
    return ["".join(map(chr, row)) for row in codes.tolist()]


def _figures(snapshot: Snapshot, width: int) -> list[Text]:
    cells = [
        Text.assemble(
            (f"{name} ", "dim"),
            (f"{value} ".ljust(_FIGURE - len(name) - 1), "bold red" if name in snapshot.alarms else ""),
        )
        for name, value in snapshot.figures.items()
    ]
    across = max(1, width // _FIGURE)
    return [Text().join(cells[start : start + across]) for start in range(0, len(cells), across)]
