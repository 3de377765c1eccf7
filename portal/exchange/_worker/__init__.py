"""The worker: its lanes, and the watchdog that keeps them running."""

# The dotted path of each `Lane` that the layers above add. Only the worker imports them.
OTHER_LANES: list[str] = []
