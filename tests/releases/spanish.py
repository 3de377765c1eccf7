"""Lets today's code speak a release's Spanish.

A better translation is no loss, but a stored key that leads to another sentence is. So today's code reads
a release's desk through that release's catalogues, and falls back on its own only for newer texts.
"""

from babel.messages.catalog import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

# Source texts that were changed on purpose: today's, with its context if it has one, and the release's.
REWORDED = {
    "Cancel the cut and reconnect": "Cancel the request",
    "Update the customer": "The customer has our answer",
    "Record the payment": "The customer has paid",
    "Record the payment and cancel the cut": "The customer has paid",
    "Record the payment and reconnect": "The customer has paid",
    "To end its contract, use motive 04 (termination for non-payment).": (
        "To end its contract, use motive 04."
    ),
    "Subsection 11 (no surplus, with compensation) is only for a collective.": (
        "Subsection 11 is only for a collective."
    ),
    ("a button", "The customer has our answer"): "The customer has our answer",
    ("a notice", "Accepted"): "Accepted",
    ("a notice", "Not activated"): "Not activated",
    ("a notice", "Rejected"): "Rejected",
    ("a request", "Activated"): "Activated",
}

_SETTINGS = """\
from portal.settings import *

LOCALE_PATHS = [{folder!r}, *LOCALE_PATHS]
"""


def catalogue_of(release):
    """Its catalogues as one. As in Django, the project's wins over an app's."""
    merged = Catalog(locale="es", fuzzy=False)
    for pattern in ("locale", "*/locale"):
        for path in sorted(release.glob(f"{pattern}/es/LC_MESSAGES/django.po")):
            with path.open("rb") as file:
                for entry in read_po(file):
                    if entry.id and not merged.get(entry.id, entry.context):
                        merged.add(entry.id, entry.string, context=entry.context)
    for today, former in REWORDED.items():
        context, text = today if isinstance(today, tuple) else (None, today)
        if not merged.get(text, context):  # a later release has it already
            merged.add(text, merged[former].string, context=context)
    return merged


def write_settings(release, folder):
    """Writes in `folder` a settings module that puts the release's Spanish first, and returns its name."""
    messages = folder / "es" / "LC_MESSAGES"
    messages.mkdir(parents=True)
    with (messages / "django.mo").open("wb") as file:
        write_mo(file, catalogue_of(release))
    (folder / "released_spanish.py").write_text(_SETTINGS.format(folder=str(folder)))
    return "released_spanish"
