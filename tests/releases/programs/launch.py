"""Calls one function of this folder inside a portal. Its arguments come in as JSON, and its result goes out.

The modules here are programs written against release 1.0.0. They run under every release and under today's
code, so they use only names that 1.0.0 has. Do not update them when a name moves: that is what they test.
"""

import json
import sys
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import django
from django.apps import apps

PACKAGES = ("portal", "switching", "claims", "selfconsumption")


def source_trees():
    """The folders from which the project's packages were imported."""
    return sorted({str(Path(import_module(name).__file__).resolve().parents[1]) for name in PACKAGES})


def folder_of(app):
    return apps.get_app_config(app).path


def main():
    module, function = sys.argv[1].rsplit(".", 1)
    with redirect_stdout(sys.stderr):
        django.setup()
        result = getattr(import_module(module), function)(**json.load(sys.stdin))
    json.dump({"result": result, "source_trees": source_trees()}, sys.stdout)


if __name__ == "__main__":
    main()
