"""Portal ATR: what all processes share."""

from portal import _moved

_moved.install()
