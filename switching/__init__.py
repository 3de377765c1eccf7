"""Winning, cutting and losing supply points."""

import portal  # noqa: F401  (it serves this app's released import paths)
