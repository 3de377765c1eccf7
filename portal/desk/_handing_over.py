"""Passing one person's cases to others: for a holiday, a leaver, or to even out the load."""

from collections.abc import Iterator, Sequence
from itertools import cycle

from django import forms
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import F, Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal import _turns
from portal.cases import filters, housekeeping
from portal.cases.forms import BaseForm
from portal.cases.models import Case
from portal.cases.moves import lock
from portal.cases.roles import staff
from portal.desk import figures, jobs
from portal.desk.jobs import Line, Progress
from portal.phrases import phrase
from portal.supplies.rulebook import Rulebook

MOST_CASES = 5000
_WHICH = {
    "all": _("All that are open or need us"),
    "ours": _("Those that need us today"),
    "due_soon": _("Those whose term ends within two days"),
}


class HandOverForm(BaseForm):
    """Asks whose cases, which of them, and who takes them."""

    def build(self) -> None:
        self.add("giver", forms.ChoiceField(label=_("Whose cases"), choices=filters._assignees()), half=True)
        most = forms.IntegerField(
            label=_("How many at most"),
            min_value=1,
            max_value=MOST_CASES,
            required=False,
            help_text=_("Blank: all of them. The most pressing go first."),
        )
        self.add("most", most, half=True)
        which = forms.ChoiceField(
            label=_("Which"), choices=list(_WHICH.items()), initial="all", widget=forms.RadioSelect
        )
        self.add("which", which)
        takers = forms.ModelMultipleChoiceField(
            staff(),
            label=_("Who takes them"),
            widget=forms.CheckboxSelectMultiple,
            help_text=_("Several share them evenly. The cases of one supply point stay together."),
        )
        self.add("takers", takers)

    def clean(self) -> None:
        if self.errors:
            return
        if self.giver_id in [taker.pk for taker in self.cleaned_data["takers"]]:
            self.add_error("takers", _("Choose someone other than the person who has them now."))
        elif not self.shares():
            self.add_error("which", _("This person has no such cases."))

    @property
    def giver_id(self) -> int | None:
        giver = self.cleaned_data["giver"]
        return None if giver == "none" else int(giver)

    def shares(self) -> list[list[int]]:
        """Each case's id, with that of the person who takes it."""
        values = self.cleaned_data
        which = values["which"]
        chosen = Q(is_open=True) | Q(needs_us=True) if which == "all" else filters.situation(which)
        cases = Case.objects.filter(chosen, assignee=self.giver_id, erased_at=None)
        pressing = cases.order_by("-urgent", "-needs_us", F("due_at").asc(nulls_last=True), "pk")
        takers = cycle(taker.pk for taker in values["takers"])
        taker_of: dict[object, int] = {}
        shares = []
        for pk, cups20 in pressing.values_list("pk", "cups20")[: values["most"] or MOST_CASES]:
            together = cups20 or pk
            if together not in taker_of:
                taker_of[together] = next(takers)
            shares.append([pk, taker_of[together]])
        return shares


@jobs.kind("hand_over")
def hand_over(job: Progress, *, giver: int | None, shares: Sequence[Sequence[int]]) -> Iterator[Line]:
    """A case that someone has reassigned meanwhile is left with them."""
    job.expect(len(shares))
    takers = User.objects.in_bulk({taker_id for _pk, taker_id in shares})
    handed = 0
    for pk, taker_id in shares:
        _turns.give_way()
        with transaction.atomic():
            case = lock(Case.objects.get(pk=pk))
            if case.assignee_id == giver:
                case = housekeeping.assign(case, to=takers[taker_id], rules=Rulebook.current(), by=job.user)
        if case.assignee_id == taker_id:
            handed += 1
            yield Line.about(case, phrase("Assigned to %(user)s", user=takers[taker_id].get_username()))
        else:
            yield Line.about(case, phrase("Left alone, since someone reassigned it meanwhile."), good=False)
    job.say(phrase("Cases handed over: %(count)s.", count=handed))
    if len(shares) == MOST_CASES:
        job.say(phrase("That is as many as go at once. Hand over again for the rest."))
    figures.refresh(timezone.now())
