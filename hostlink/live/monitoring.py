"""A board's live decisions."""

import math
from collections.abc import Callable, Generator, Mapping
from contextlib import ExitStack, closing

import numpy as np

from ...core.model.folder import load_model
from ...core.output import PathLike
from ...core.target import protocol
from .display import Display, View
from .following import Follower
from .keys import Keys
from .outlets import Lsl, Outlet, Udp
from .watch import LiveDecision, Watch
from .web import Page


def monitor(
    port: str | None = None,
    baud: int = protocol.BAUD,
    *,
    model: PathLike | None = None,
    reconnect: bool = False,
    udp: str | int | None = None,
    lsl: str | None = None,
    keys: Mapping[str, str] | None = None,
    web: int | None = None,
    view: View | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> Generator[LiveDecision]:
    """Restart the board's pipeline and yield its decisions, until the generator is closed.

    With `model`, each is recomputed from the board's samples. Without `reconnect`, a lost board is an
    error. `udp` is a port or "HOST:PORT", `lsl` a stream's name, and `keys` a key for each gesture.
    `web` is the port of the page, or 0 for any. `view` gets what the page shows, ten times a second.
    `note` is told the page's address, and when the board goes and comes back.
    """
    loaded = None if model is None else load_model(model)
    if loaded:  # Filters are compiled at their first use, which takes longer than a port can buffer.
        loaded.trace(np.zeros((loaded.pipeline.timing.window, loaded.pipeline.channels), np.int16))
    with ExitStack() as stack:
        outlets, views, notes = list[Outlet](), [view] if view else [], list[str]()
        if udp is not None:
            outlets.append(stack.enter_context(closing(Udp(udp))))
        if lsl is not None:
            outlets.append(stack.enter_context(closing(Lsl(lsl))))
        if keys:
            outlets.append(stack.enter_context(closing(Keys(keys))))
        if web is not None:
            page = stack.enter_context(closing(Page(web)))
            views.append(page.show)
            notes.append(f"The page is at {page.url}")
            note(notes[-1])
        follower = Follower(
            port, baud, wants_signal=bool(loaded or views or keys), patience=math.inf if reconnect else 0
        )
        watch = Watch(follower, loaded)
        display = Display(watch, views, notes)
        for event in stack.enter_context(closing(follower.events())):
            outage, decision = watch.outage, watch.take(event)
            if bool(outage) != bool(watch.outage):
                note("The board is back." if outage else f"{watch.outage} Reconnecting.")
            if decision:
                for outlet in outlets:
                    outlet.send(decision, watch)
            display.refresh()
            if decision:
                yield decision
