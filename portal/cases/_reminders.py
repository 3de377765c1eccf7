"""Logging a call and putting a case aside: the verbs, and the forms that pages and the API share."""

from datetime import date, datetime, timedelta

from django import forms
from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from portal.cases.flow import Arguments
from portal.cases.forms import ActionForm
from portal.cases.housekeeping import LONGEST_NOTE, _require_not_erased
from portal.cases.models import Case
from portal.cases.moves import NotAllowed, move
from portal.cnmc.calendar import MADRID
from portal.cnmc.fields import DateField
from portal.phrases import phrase, say
from portal.supplies.rulebook import Rulebook
from portal.text import printable

NO_ANSWER = "no_answer"
CALL_LATER = "call_later"
SPOKE = "spoke"
OUTCOMES = {
    NO_ANSWER: phrase("Call: no answer"),
    CALL_LATER: phrase("Call: asks us to call later"),
    SPOKE: phrase("Call: spoke with the customer"),
    "wrong_number": phrase("Call: wrong number"),
}
# A slip in the year must not hide a case for good.
_LONGEST = timedelta(days=180)


def log_call(
    case: Case, *, outcome: str, note: str = "", again: date | None = None, rules: Rulebook, by: User | None
) -> Case:
    """Add a call to the timeline. With `again`, a day or a moment, the case is put aside until then."""
    _require_not_erased(case)
    if again:
        _require_not_closed_by_hand(case)
    return move(
        case,
        "log_call",
        rules=rules,
        by=by,
        outcome=OUTCOMES[outcome],
        reached=outcome == SPOKE,
        note=printable(note),
        again=again,
    )


@transaction.atomic
def put_aside(case: Case, *, until: date, note: str = "", rules: Rulebook, by: User | None) -> Case:
    """Take the case off Today until that day, until it has news, or until a term of ours is about to end."""
    _require_not_erased(case)
    _require_not_closed_by_hand(case)
    case = move(case, "put_aside", rules=rules, by=by, until=until, note=printable(note))
    if not is_aside(case, rules.now):
        raise NotAllowed(phrase("It cannot be put aside: it is urgent, or a term of ours is about to end."))
    return case


def end_reminder(case: Case, *, rules: Rulebook, by: User | None) -> Case:
    """The case is then on Today only if something else needs us."""
    _require_not_erased(case)
    return move(case, "end_reminder", rules=rules, by=by) if case._reminder else case


def _require_not_closed_by_hand(case: Case) -> None:
    if case.closed_by_hand:
        raise NotAllowed(phrase("The case was closed by hand."))


def is_aside(case: Case, now: datetime) -> bool:
    return bool(case.aside_until and case.aside_until > now)


def standing(case: Case, now: datetime) -> str:
    """What its reminder asks for, and why the case comes back sooner if it does. Empty with no reminder."""
    if not case._reminder or case.erased_at:
        return ""
    parts = [case._reminder_text]
    asked = case._hidden_until
    if not asked:
        parts.append(phrase("There is news since then."))
    elif asked > now and not is_aside(case, now):
        parts.append(phrase("It is on Today because it cannot wait that long."))
    elif asked > now and asked != case.aside_until:
        parts.append(phrase("It comes back sooner, on %(day)s, for its deadline.", day=_day_back(case)))
    return " ".join(map(say, parts))


def _day_back(case: Case) -> date:
    assert case.aside_until
    return case.aside_until.astimezone(MADRID).date()


def _note_field() -> forms.CharField:
    widget = forms.Textarea(attrs={"rows": 2})
    return forms.CharField(label=_("Note"), required=False, max_length=LONGEST_NOTE, widget=widget)


def _check_not_too_far(day: date, rules: Rulebook) -> None:
    if day > rules.today + _LONGEST:
        raise forms.ValidationError(_("Choose a day within the next six months."))


class CallForm(ActionForm):
    """Asks how a call went, and when to call again."""

    explanation = _("This is only for the team. Nothing is sent to the distributor or to the customer.")

    def build(self) -> None:
        outcome = forms.ChoiceField(
            label=_("How it went"),
            choices=[(key, say(text)) for key, text in OUTCOMES.items()],
            initial=NO_ANSWER,
            widget=forms.RadioSelect,
        )
        self.add("outcome", outcome)
        day = DateField(
            label=_("Call again on"), required=False, help_text=_("The case leaves Today until then.")
        )
        self.add("day", day, half=True)
        time = forms.TimeField(
            label=_("At what time"),
            required=False,
            input_formats=["%H:%M", "%H.%M", "%H"],
            widget=forms.TimeInput(attrs={"placeholder": "hh:mm"}, format="%H:%M"),
        )
        self.add("time", time, half=True)
        self.add("note", _note_field())

    def clean_day(self) -> date | None:
        day = self.cleaned_data["day"]
        if day:
            _check_not_too_far(day, self.rules)
        return day

    def clean(self) -> None:
        if self.errors:
            return
        again = self._again()
        if again is None:
            if self.cleaned_data["outcome"] == CALL_LATER:
                self.require("day")
        elif isinstance(again, datetime):
            if again <= self.rules.now:
                self.add_error("time", _("That moment has passed."))
        elif again <= self.rules.today:
            self.add_error("day", _("Choose a later day, or give a time."))

    def _again(self) -> date | None:
        """A time alone is today's."""
        day = self.cleaned_data["day"]
        time = self.cleaned_data["time"]
        if time is None:
            return day
        return datetime.combine(day or self.rules.today, time, MADRID)

    def arguments(self) -> Arguments:
        values = self.cleaned_data
        return {"outcome": values["outcome"], "note": values["note"], "again": self._again()}


class AsideForm(ActionForm):
    """Asks until when a case can wait."""

    explanation = _(
        "The case leaves Today. It comes back on that day, or sooner if it has news or a term of ours is "
        "about to end. Its deadlines keep running."
    )

    def build(self) -> None:
        next_working_day = self.rules.calendar.working_days(1, self.rules.today).day
        self.add("until", DateField(label=_("Until"), initial=next_working_day), half=True)
        self.add("note", _note_field())

    def clean_until(self) -> date:
        day = self.cleaned_data["until"]
        if day <= self.rules.today:
            raise forms.ValidationError(_("Choose a day after today."))
        _check_not_too_far(day, self.rules)
        return day
