"""Self-consumption: notices, the changes that follow them, and collectives."""

import portal  # noqa: F401  (it serves this app's released import paths)
