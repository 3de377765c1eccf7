"""Runs one probe inside an installation, and prints its result as JSON.

The arguments are the source tree that is being measured, the probe's name and the probe's own.
Probes run under past releases too, so they use only names that release 1.0.0 has.
"""

import json
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import django

CHECKOUT = Path(__file__).resolve().parents[1]


def main() -> None:
    code, name, *arguments = sys.argv[1:]
    # `bench` comes from this checkout, and everything else from the tree that is being measured.
    sys.path[0] = str(CHECKOUT)
    import_module("bench")
    del sys.path[0]
    django.setup()

    import portal
    from bench import clerks, data, timings

    assert Path(portal.__file__).resolve().is_relative_to(Path(code).resolve()), portal.__file__
    if name == "reconnections":  # no release can run this one or the next
        print(json.dumps(import_module("bench.reconnections").waits(*arguments)))
        return
    if name == "calling":
        import_module("bench.api").calling()
        return
    probes: dict[str, Callable[..., object]] = {
        "corpus": data.corpus,
        "customer_list": data.customer_list,
        "request_list": data.request_list,
        "answers": data.answers,
        "statements": data.statements,
        "history": data.history,
        "drop_dashboard_indexes": data.drop_dashboard_indexes,
        "reading": timings.reading,
        "visiting": timings.visiting,
        "watching": timings.watching,
        "refreshing": timings.refreshing,
        "indexing": timings._indexing,
        "clerks": clerks.clerks,
    }
    print(json.dumps(probes[name](*arguments)))


main()
