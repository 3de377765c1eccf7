"""The `atr-portal` command: Django's `manage.py`, with plain words for a storage fault."""

import gc
import io
import os
import signal
import sys
from pathlib import Path

import django
from django.conf import settings
from django.core.management import execute_from_command_line
from django.db import DatabaseError

from portal import _environment, _owner, _running, data_dir
from portal.faults import explain
from portal.phrases import Problem

_SERVICES = ("serve", "demo", "qcluster", "runserver")
# Starting makes half a million objects that all stay, and Python would go over them every 700.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    if isinstance(sys.stdout, io.TextIOWrapper):  # Spanish must not crash an ASCII terminal
        sys.stdout.reconfigure(errors="replace")
    try:
        _enter_installation(command=sys.argv[1] if sys.argv[1:] else "")
    except (Problem, OSError) as error:
        sys.exit(_in_spanish(error))
    try:
        execute_from_command_line(["atr-portal", *sys.argv[1:]])
    except BrokenPipeError:
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except (DatabaseError, OSError) as error:
        if "--traceback" in sys.argv:
            raise
        sys.exit(explain(error))


def _enter_installation(*, command: str) -> None:
    """Before the settings are loaded, since they create the data folder and its keys."""
    if command != "demo":
        _environment.load()
    _owner.become_owner_of(data_dir.location())
    if command == "demo" and not os.environ.get("ATR_DEMO"):
        data_dir.switch_to_demo()
    if command in _SERVICES:
        _running.announce(data_dir.location())


def _in_spanish(error: Exception) -> str:
    """With the catalogue alone, of a wheel or of a checkout: the portal's settings must stay unloaded."""
    package = Path(__file__).resolve().parent
    catalogues = [package / "assets" / "locale", package.parent / "locale"]
    settings.configure(LANGUAGE_CODE="es", LOCALE_PATHS=catalogues)
    django.setup()
    return explain(error)
