"""What the desk needs to know of each kind of case: how to speak of it, and what it can be found by."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from typing import Generic, TypeVar

from django.db.models import Q
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from portal.cases.models import Case
from portal.cnmc.calendar import MADRID, day_of, end_of
from portal.supplies.rulebook import Rulebook
from portal.text import Label

_C = TypeVar("_C", bound=Case)
_P = TypeVar("_P", bound="type[Profile]")


class Profile(Generic[_C]):
    """This one serves any case. An app describes its own kinds with a subclass, under `describes`.

    `subject`, `standing` and `term` are parts of one sentence, said to the customer: no code, no jargon,
    no capital and no full stop.
    """

    def __init__(self, case: _C) -> None:
        self.case = case

    @classmethod
    def topics(cls) -> Mapping[str, Label]:
        """The motives or subtypes that a list can be filtered by."""
        return {}

    def invoices(self) -> Iterable[str]:
        """The numbers of the invoices that it is about."""
        return ()

    def contacts(self) -> Iterable[str]:
        """The phones and e-mails that it names, which need not be its holder's."""
        return ()

    def remark(self) -> str:
        """For its row on Today: what a colleague must know before calling the customer."""
        return ""

    @classmethod
    def no_failure(cls) -> Q | None:
        """The rejections that are one of its normal endings, which the dashboard leaves out."""
        return None

    def subject(self) -> str:
        """What it is about, such as “your claim”."""
        return _("the procedure “%(title)s”") % {"title": self.case.title}

    def standing(self) -> str:
        """How it stands, such as “the distributor is studying it”."""
        if not self.case.is_open:
            return _("it has ended and we are reviewing the result")
        return _("we are working on it") if self.case.needs_us else _("we are waiting for the distributor")

    def term(self, rules: Rulebook) -> str:
        """By when something must happen. Empty where `standing` already gives the date that matters."""
        case = self.case
        if case.due_at and (case.needs_us or not case.owed_at):
            return our_term(case.due_at, rules)
        if case.owed_at:
            return their_term(case.owed_at, rules)
        return _("there is no date for now") if case.is_open else ""

    def sentence(self, rules: Rulebook) -> str:
        parts = {"subject": self.subject(), "standing": self.standing(), "term": self.term(rules)}
        if parts["term"]:
            return _("About %(subject)s, %(standing)s; %(term)s.") % parts
        return _("About %(subject)s, %(standing)s.") % parts


_BY_MODEL: dict[type, type[Profile]] = {Case: Profile}


def describes(*models: type[Case]) -> Callable[[_P], _P]:
    """Register a profile for these kinds of case and their subclasses."""

    def register(profile: _P) -> _P:
        for model in models:
            _BY_MODEL[model] = profile
        return profile

    return register


def for_model(model: type[Case]) -> type[Profile]:
    return next(_BY_MODEL[base] for base in model.__mro__ if base in _BY_MODEL)


def of(case: Case) -> Profile:
    return for_model(type(case))(case)


def spoken(when: date) -> str:
    """A day with its weekday and month. A term in hours also has its time."""
    day = day_of(when)
    text = f"{date_format(day, 'l')} {date_format(day, 'MONTH_DAY_FORMAT')}"
    if isinstance(when, datetime) and when != end_of(day):
        return _("%(day)s at %(time)s") % {"day": text, "time": f"{when.astimezone(MADRID):%H:%M}"}
    return text


def our_term(due_at: datetime, rules: Rulebook) -> str:
    text = _("our term ended on %(day)s") if due_at < rules.now else _("we have until %(day)s")
    return text % {"day": spoken(due_at)}


def their_term(due_at: datetime, rules: Rulebook) -> str:
    if due_at < rules.now:
        return _("the distributor's term ended on %(day)s") % {"day": spoken(due_at)}
    return _("the distributor's term ends on %(day)s") % {"day": spoken(due_at)}
