"""Running many trials at once: on this machine's cores, or on a Dask cluster."""

import contextlib
import signal
import warnings
from collections.abc import Callable, Generator, Iterable
from typing import Any

from ...core.errors import DependencyError, how_to_install

_CONNECT_SECONDS = 10


def run_all(
    function: Callable[..., Any], calls: Iterable[tuple[Any, ...]], jobs: int | None, dask: str | None
) -> Generator[Any]:
    """The results, as they come."""
    import joblib

    with contextlib.ExitStack() as stack:
        if dask:
            stack.enter_context(_cluster(dask))
            options = {"backend": "dask"}
        else:
            options = {"backend": "loky", "initializer": _leave_interrupts_to_the_parent}
        stack.enter_context(joblib.parallel_config(**options))
        stack.enter_context(warnings.catch_warnings())
        # After an interrupt, joblib warns of the unfinished tasks.
        warnings.filterwarnings("ignore", ".*tasks.*", UserWarning)
        parallel = joblib.Parallel(jobs or -1, return_as="generator_unordered", batch_size=1)  # pyright: ignore
        yield from parallel(joblib.delayed(function)(*arguments) for arguments in calls)


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _cluster(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise DependencyError(f"--dask needs Dask. {how_to_install('cluster')}") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise DependencyError(
            f"No Dask scheduler answers at {address}. Start one, and give its address, such as tcp://host:8786."
        ) from error
    if not client.nthreads():
        client.close()
        raise DependencyError(
            f"The cluster at {address} has no workers. Start some with 'dask worker {address}'."
        )
    return client
