from support.flashing import attached, stand_in  # noqa: F401
from support.waiting import long_timeouts  # noqa: F401
