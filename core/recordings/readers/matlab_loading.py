"""Loading a MATLAB file in another process, since SciPy's parser crashes its process on some damaged ones."""

import atexit
import faulthandler
import io
import math
import warnings
from concurrent.futures import BrokenExecutor, Executor
from functools import cache
from pathlib import PurePath

import numpy as np

from ...arrays import Array
from ...errors import DataError
from .limits import MAX_UNPACKED_BYTES
from .sources import parsed_as

_IDLE_SECONDS = 5


def load_matlab(content: bytes, path: PurePath) -> dict[str, Array]:
    if content.startswith(b"MATLAB 7.3"):
        raise DataError(f"{path} is in MATLAB's version 7.3. Save it again there with the option -v7.")
    with parsed_as("a MATLAB file", path):
        try:
            return _worker().submit(_variables, content, path).result()
        except BrokenExecutor as error:
            _worker.cache_clear()
            raise ValueError("it is damaged, or too large for the memory") from error


@cache
def _worker() -> Executor:
    """Unlike the standard library's executor, loky's does not run the user's script again."""
    from joblib.externals.loky import ProcessPoolExecutor

    worker = ProcessPoolExecutor(1, timeout=_IDLE_SECONDS)
    atexit.register(worker.shutdown)
    return worker


def _variables(content: bytes, path: PurePath) -> dict[str, Array]:
    from scipy.io import loadmat, whosmat

    faulthandler.disable()  # The user gets a message, not a dump.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about variables that are left out below.
        if sum(8 * math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(content))) > MAX_UNPACKED_BYTES:
            raise DataError(f"{path} unpacks to over {MAX_UNPACKED_BYTES >> 30} GB. Save it in parts.")
        loaded = loadmat(io.BytesIO(content))
    return {name: array for name, array in loaded.items() if type(array) is np.ndarray and name[:2] != "__"}
