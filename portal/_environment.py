"""The services' environment file, which a command typed in a shell reads too."""

import os
import re
from pathlib import Path

from portal import data_dir
from portal.phrases import Problem, phrase

_USUAL_FILE = "/etc/atr-portal.env"

# The syntax is that of systemd's EnvironmentFile, and not a shell's: nothing is expanded, and a quote
# counts only at the start of a value.
_QUOTED = r""" '(?P<single>[^']*)' [ \t]* | "(?P<double>(?:\\.|[^"\\])*)" [ \t]* """
_ASSIGNMENT = re.compile(
    rf"^[ \t]* (?P<name>\w+) [ \t]*=[ \t]* (?P<quoted>(?:{_QUOTED})*) (?P<bare>(?:\\.|[^\\\n])*)",
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)


def parse(text: str) -> dict[str, str]:
    return {found["name"]: _value(found) for found in _ASSIGNMENT.finditer(text)}


def _value(assignment: re.Match[str]) -> str:
    parts = [
        part["single"] or re.sub(r'\\(?:\n|(["\\`$]))', r"\1", part["double"] or "")
        for part in re.finditer(_QUOTED, assignment["quoted"], re.VERBOSE | re.DOTALL)
    ]
    bare = re.sub(r"\\(?:\n|(.))|[ \t]+\Z", r"\1", assignment["bare"])
    return "".join([*parts, bare])


def load() -> None:
    """Fill in what the environment lacks, unless it names a data folder: then it is complete as it is."""
    if os.environ.get("ATR_DATA_DIR"):
        return
    named = os.environ.get("ATR_ENV_FILE")
    path = Path(named or _USUAL_FILE)
    if not named and not path.exists():
        return
    try:
        values = parse(path.read_text("utf-8", "surrogateescape"))
    except OSError as error:
        is_a_service = "INVOCATION_ID" in os.environ and not os.isatty(0)
        if is_a_service and not named:  # systemd has read it for us
            return
        raise Problem(
            phrase(
                "The portal's settings are in %(path)s, which cannot be read: %(cause)s. "
                "Run this as root, or set ATR_DATA_DIR.",
                path=path,
                cause=error.strerror,
            )
        ) from error
    for name, value in values.items():
        if not os.environ.get(name):
            os.environ[name] = value
    # Root would create it as its own, and the services could not open it.
    if os.geteuid() == 0 and "ATR_DATA_DIR" in values and not data_dir.location().exists():
        raise Problem(
            phrase(
                "The data folder %(folder)s does not exist. Create it, owned by the portal's user.",
                folder=data_dir.location(),
            )
        )
