"""Calls to the customer, and putting a case aside until a day."""

from datetime import date, datetime
from typing import TypedDict

from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.facts import Fact
from portal.cases.flow import Arrow, by_clerk
from portal.cases.models._move import Move
from portal.cases.models._stored import StoredCase
from portal.cnmc.calendar import start_of
from portal.phrases import Phrase, phrase, verbatim

# They bring no news, so a case that is aside stays there.
_UNEVENTFUL = {
    "add_note",
    "assign",
    "link",
    "log_call",
    "mark_delivered",
    "put_aside",
    "recount",
    "revoke_document",
}


class Reminder(TypedDict):
    """What a clerk means to come back to."""

    # A day or a moment, in ISO form.
    when: str
    is_call: bool
    # Whether something happened that brought the case back.
    has_news: bool


class RemindingCase(StoredCase):
    """A case with a reminder needs us, and Today leaves it out until `aside_until`."""

    # Worked out by every move: the reminder's moment, or earlier if a term of ours is about to end.
    aside_until = models.DateTimeField(_("put aside until"), null=True, editable=False)

    _reminder: Fact[Reminder] = facts.dict_fact("reminder")
    # How the last call went and when, for as long as nobody has reached the customer.
    _failed_call: Fact[Phrase] = facts.dict_fact("failed_call")

    class Meta:
        abstract = True

    @property
    def _remind_on(self) -> date:
        """A moment if the clerk gave a time, otherwise a day."""
        when = self._reminder["when"]
        return datetime.fromisoformat(when) if "T" in when else date.fromisoformat(when)

    @property
    def _hidden_until(self) -> datetime | None:
        """As the clerk asked, whatever the deadlines."""
        if not self._reminder or self._reminder["has_news"]:
            return None
        when = self._remind_on
        return when if isinstance(when, datetime) else start_of(when)

    @property
    def _reminder_text(self) -> Phrase | None:
        if not self._reminder:
            return None
        if self._reminder["is_call"]:
            return phrase("Call the customer on %(day)s.", day=self._remind_on)
        return phrase("Put aside until %(day)s.", day=self._remind_on)

    def _remind(self, when: date, *, is_call: bool) -> None:
        self._reminder = Reminder(when=when.isoformat(), is_call=is_call, has_news=False)

    def _follow_reminder(self, move: Move) -> None:
        """After any move: a clerk who acts has dealt with it, and any other news brings it back."""
        if move.action in _UNEVENTFUL:
            return
        if move.by:
            self._reminder = None
            self._failed_call = None
        elif self._reminder:
            self._reminder = {**self._reminder, "has_news": True}

    @by_clerk("", None, arrow=Arrow("log_call"), quiet=True)
    def _log_call(self, move: Move, *, outcome: Phrase, reached: bool, note: str, again: date | None) -> None:
        move.headline = outcome
        self._failed_call = (
            None if reached else phrase("%(call)s (%(moment)s).", call=outcome, moment=move.now)
        )
        if note:
            move.tell(verbatim(note))
        if again:
            self._remind(again, is_call=True)
            move.tell(phrase("Call the customer on %(day)s.", day=again))
        elif reached and self._reminder.get("is_call"):
            self._reminder = None

    @by_clerk("", None, arrow=Arrow("put_aside"), quiet=True)
    def _put_aside(self, move: Move, *, until: date, note: str) -> None:
        self._remind(until, is_call=False)
        move.headline = phrase("Put aside until %(day)s", day=until)
        if note:
            move.tell(verbatim(note))

    @by_clerk("", phrase("Reminder removed"), arrow=Arrow("end_reminder"), quiet=True)
    def _end_reminder(self, move: Move) -> None:
        self._reminder = None
