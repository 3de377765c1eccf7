"""Runs one probe inside an installation, and prints its result as JSON."""

import json
import sys
from collections.abc import Callable
from typing import Any

import django


def main() -> None:
    django.setup()
    from bench import clerks, data, timings

    probes: list[Callable[..., Any]] = [
        data.corpus,
        data.history,
        timings.reading,
        timings.visiting,
        timings.watching,
        timings.refreshing,
        clerks.clerks,
    ]
    print(json.dumps({probe.__name__: probe for probe in probes}[sys.argv[1]](*sys.argv[2:])))


main()
