"""The distributor's invoices (F1) that the portal holds for a supply point."""

from claims.r1 import messages
from portal.cases.models import Message
from portal.cnmc.node import Node
from portal.cnmc.reader import Unreadable, parse

# Five years of monthly invoices, and as many corrections.
_MOST_READ = 120


def held(cups20: str) -> list[messages._Invoice]:
    """The latest first."""
    stored = Message.objects.filter(cups20=cups20, process="F1", erased_at=None).order_by("-issued_at", "-pk")
    invoices = []
    for message in stored[:_MOST_READ]:
        try:
            invoices += messages._invoices(Node(parse(bytes(message.content))))
        except Unreadable:  # the limits may be stricter than when it came
            continue
    return invoices
