"""The table that `registry` fills. It stands apart because the models read it, and `registry` needs them."""

from typing import Any

# Each kind of case's `Registration`, by its key.
PROCESSES: dict[str, Any] = {}
