"""The page that answers one notice or many: it shows what will be sent, and one button does it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases import _holders
from portal.cases.flow import ACT, Next
from portal.cases.forms import CHANNELS, BaseForm, channel_field
from portal.cases.models import Case
from portal.cases.registry import Link
from portal.desk import _noting
from portal.desk.access import posted, requires, signed_in, way_back
from portal.desk.views.lists import with_people
from portal.phrases import Problem
from portal.supplies.rulebook import Rulebook
from portal.text import number
from selfconsumption import _answering
from selfconsumption._answering import AGREES, OBJECTS, Course, Plan
from selfconsumption.d1 import messages as d1_messages
from selfconsumption.d1.flow import D1, PENDING

_MOST_NOTICES = 100
# In Spanish, since the distributor reads it.
_USUAL_COMMENT = "El consumidor no está de acuerdo con el cambio notificado."


def quick_answers(case: Case, step: Next) -> Iterator[Link]:
    if isinstance(case, D1) and step.action == "record_answer":
        for said, label in ((AGREES, _("Agrees…")), (OBJECTS, _("Objects…"))):
            yield Link(label, f"{reverse('answer_notices', args=[said])}?case={case.pk}")


def pages_for_many() -> Iterator[Link]:
    yield Link(_("Answer the notices: they agree…"), reverse("answer_notices", args=[AGREES]))
    yield Link(_("Answer the notices: they object…"), reverse("answer_notices", args=[OBJECTS]))


class AnswerForm(BaseForm):
    """Every field starts with what is usual, so that the page needs no typing."""

    schema = d1_messages.REJECTION_SCHEMA

    def __init__(self, *args: Any, rejects: bool, **kwargs: Any) -> None:
        self.rejects = rejects
        super().__init__(*args, **kwargs)

    def build(self) -> None:
        self.add("channel", channel_field(), half=True)
        self.add("note", forms.CharField(label=_("Note"), required=False, max_length=1000), half=True)
        if self.rejects:
            comment = self.field_for(
                d1_messages.REJECTION_ELEMENTS["comment"],
                label=_("Comment for the distributor"),
                initial=_USUAL_COMMENT,
            )
            self.add("comment", comment)


@requires(ACT)
def answer_notices(request: HttpRequest, said: str) -> HttpResponse:
    ids = {number(pk) for pk in request.GET.getlist("case")}
    notices = list(with_people(D1.all().filter(pk__in=ids, erased_at=None)).order_by("pk")[:_MOST_NOTICES])
    back = way_back(request, notices[0].get_absolute_url() if len(notices) == 1 else reverse("today"))
    if not notices:
        messages.warning(request, gettext("None of those cases is a notice from the distributor (D1)."))
        return redirect(back)
    rules = Rulebook.current()
    is_alone = len(notices) == 1
    user = signed_in(request)
    plans = [_answering.plan(notice, said, is_alone=is_alone, rules=rules, by=user) for notice in notices]
    courses = Counter(plan.course for plan in plans)
    form = AnswerForm(*posted(request), rules=rules, rejects=said == OBJECTS)
    was_shown = request.POST.getlist("seal") == [plan.seal for plan in plans]
    if form.is_valid() and was_shown:
        return _answer_all(request, plans, said, form, back=back)
    present_holders = [notice.supply.customer_id for notice in notices if notice.supply]
    _noting.viewed(request, "case_action", [*map(_holders.of_case, notices), *present_holders])
    context = {
        "plans": plans,
        "agrees": said == AGREES,
        "form": form,
        "rules": rules,
        "back": back,
        "to_send": courses[Course.SEND],
        "opens_form": len(plans) == courses[Course.FILL_IN] == 1,
        "can_answer": courses[Course.NOTHING] < len(plans),
        "left_out": len(ids) - len(notices),
    }
    if form.is_bound and not was_shown:
        context["error"] = gettext("Something has changed, so nothing was done. Read this page again.")
    return render(request, "selfconsumption/answer.html", context)


def _answer_all(
    request: HttpRequest, plans: list[Plan], said: str, form: AnswerForm, *, back: str
) -> HttpResponse:
    """One that fails stops no other."""
    values = form.cleaned_data
    done = Counter[Course]()
    for plan in plans:
        try:
            outcome = _answering.answer(
                plan,
                said,
                is_alone=len(plans) == 1,
                channel=CHANNELS[values["channel"]],
                note=values["note"],
                comment=values.get("comment", ""),
                send="only_record" not in request.POST,
                rules=form.rules,
                by=signed_in(request),
            )
        except Problem as problem:
            messages.error(request, f"{plan.notice}: {problem}")
        else:
            done[outcome.course] += 1
    if len(plans) == 1 and done[Course.FILL_IN]:
        messages.success(request, gettext("The answer is recorded. Complete the M1 and send it."))
        return redirect(f"{reverse('new_request', args=['M1'])}?parent={plans[0].notice.pk}")
    if recorded := done.total() - done[Course.NOTHING]:
        messages.success(request, _summary(said, recorded=recorded, sent=done[Course.SEND]))
    answered = D1.all().filter(pk__in=[plan.notice.pk for plan in plans])
    if len(plans) > 1 and (left := answered.filter(state=PENDING, needs_us=True).count()):
        messages.warning(request, gettext("Notices that still need you: %(count)s.") % {"count": left})
    return redirect(back)


def _summary(said: str, *, recorded: int, sent: int) -> str:
    if said == AGREES:
        text = gettext("Answers recorded: %(recorded)s. M1s in the outbox: %(sent)s.")
    else:
        text = gettext("Answers recorded: %(recorded)s. Rejections in the outbox: %(sent)s.")
    return text % {"recorded": recorded, "sent": sent}
