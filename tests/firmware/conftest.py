from support.waiting import long_timeouts  # noqa: F401
