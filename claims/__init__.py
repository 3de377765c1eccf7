"""Claims against a distributor."""

import portal  # noqa: F401  (it serves this app's released import paths)
