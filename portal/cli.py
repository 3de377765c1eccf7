"""The `atr-portal` command: Django's `manage.py`, with plain words for a storage fault."""

import io
import os
import sys

from django.core.management import execute_from_command_line
from django.db import DatabaseError

from portal import data_dir
from portal.faults import explain


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    asks_for_demo = sys.argv[1:2] == ["demo"]
    if asks_for_demo and not os.environ.get("ATR_DEMO"):
        data_dir.switch_to_demo()
    if isinstance(sys.stdout, io.TextIOWrapper):  # Spanish must not crash an ASCII terminal
        sys.stdout.reconfigure(errors="replace")
    try:
        execute_from_command_line(["atr-portal", *sys.argv[1:]])
    except BrokenPipeError:
        sys.exit(1)
    except (DatabaseError, OSError) as error:
        if "--traceback" in sys.argv:
            raise
        sys.exit(explain(error))
