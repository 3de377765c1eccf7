from portal.cases.models import _derived  # noqa: F401  (so that Django finds its tables)
from portal.cases.models.case import Case
from portal.cases.models.records import Counter, Deadline, Document, Event, Message

__all__ = ["Case", "Counter", "Deadline", "Document", "Event", "Message"]
