"""Recording a customer's answer to a notice and sending what follows from it, as one act."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from django.contrib.auth.models import User
from django.db import transaction

from portal.cases.checks import Finding, Level
from portal.cases.moves import Move, lock, move
from portal.phrases import Phrase, phrase
from portal.requests import acting, filing
from portal.requests.flow import DRAFT
from portal.supplies.rulebook import Rulebook
from selfconsumption.collectives import _what_it_lacks
from selfconsumption.d1._facts import ANSWERS
from selfconsumption.d1.flow import D1
from selfconsumption.m1.flow import CHANGES, M1
from selfconsumption.m1.forms import M1Form
from selfconsumption.motives import Treatment

AGREES = "agrees"
OBJECTS = "objects"
# The consumer's rejection (table 27).
_REJECTION = "F1"


class Course(StrEnum):
    """What can be done with one notice."""

    SEND = "send"
    # The answer is recorded, and the M1 needs a person at its form.
    FILL_IN = "fill_in"
    RECORD = "record"
    NOTHING = "nothing"


@dataclass
class Plan:
    """What an answer would do to one notice. Making it writes nothing."""

    notice: D1
    course: Course
    texts: list[Phrase]
    findings: list[Finding] = field(default_factory=list)
    # What the clerk must weigh before answering it.
    doubts: list[Phrase] = field(default_factory=list)
    # The M1 that would be sent.
    form: M1Form | None = None

    @property
    def seal(self) -> str:
        """It changes with anything that the clerk must see again before going ahead."""
        keys = sorted(finding.key for finding in self.findings)
        holder = self.notice.supply.customer_id if self.notice.supply else 0
        return ":".join(map(str, [self.notice.pk, self.notice.version, holder, self.course, *keys]))


def plan(notice: D1, answer: str, *, is_alone: bool, rules: Rulebook, by: User) -> Plan:
    """Among many, one that calls for a second thought is left alone: its row might not be read."""
    if "record_answer" not in acting.possible_actions(notice, by, only="record_answer"):
        return Plan(notice, Course.NOTHING, [phrase("It no longer waits for the customer's answer.")])
    doubts = _doubts(notice, answer)
    if doubts and not is_alone:
        return Plan(notice, Course.NOTHING, [phrase("Answer this one by itself.")], doubts=doubts)
    planner = _plan_rejection if answer == OBJECTS else _plan_acceptance
    return replace(planner(notice, rules, by), doubts=doubts)


def _doubts(notice: D1, answer: str) -> list[Phrase]:
    found = []
    if notice.supply and notice.is_of_former_holder:
        text = phrase("The holder is now %(name)s: the answer must be theirs.", name=notice.supply.customer)
        found.append(text)
    if notice._needs_side:
        found.append(phrase("Open the notice, and say who leaves."))
    earlier = notice.answer.get("answer")
    if earlier and earlier != answer:
        found.append(phrase("The opposite is recorded: %(answer)s.", answer=ANSWERS[earlier]))
    return found


def _plan_rejection(notice: D1, rules: Rulebook, by: User) -> Plan:
    if not notice.allows("reject"):
        return Plan(notice, Course.RECORD, [notice.why_not("reject", rules)])
    findings = Move(notice, rules, by).findings("reject")
    if _stop_it(findings):
        return Plan(notice, Course.RECORD, [], findings)
    texts = [phrase("The rejection is sent, and the distributor must annul the notice.")]
    if any(wish.is_collective for wish in notice._wishes):
        texts.append(phrase("It is a collective: this stops the change for every member."))
    return Plan(notice, Course.SEND, texts, findings)


def _plan_acceptance(notice: D1, rules: Rulebook, by: User) -> Plan:
    if notice._needs_side:
        return Plan(notice, Course.RECORD, [])
    if notice._only_another_leaves:
        return Plan(notice, Course.RECORD, [phrase("It stays, so without new coefficients it needs no M1.")])
    if not notice.follow_ups():
        return Plan(notice, Course.RECORD, [notice.upcoming(rules).text])
    earlier = list(M1.all().filter(parent=notice))
    if any(request.state == DRAFT for request in earlier):
        return Plan(notice, Course.FILL_IN, [phrase("Its M1 has a draft, which must be checked and sent.")])
    if any(request.is_refused for request in earlier):
        return Plan(
            notice, Course.FILL_IN, [phrase("Its last M1 was rejected, and the same one would be again.")]
        )
    if not _speaks_for_itself(notice):
        return Plan(notice, Course.FILL_IN, [phrase("The notice does not say enough to send its M1 unread.")])
    form = M1Form.filled({}, rules=rules, supply=notice.supply, parent=notice)
    if not form.is_valid():
        return Plan(notice, Course.FILL_IN, [_what_it_lacks(form)])
    findings = filing.trial(M1, form.draft(), rules=rules, by=by)
    if _stop_it(findings):
        return Plan(notice, Course.FILL_IN, [], findings)
    sent = phrase(
        "An M1 is sent for the CAU %(cau)s: %(change)s.",
        cau=form.cleaned_data["cau"],
        change=CHANGES[form.cleaned_data["change"]],
    )
    return Plan(notice, Course.SEND, [sent], findings, form=form)


def _speaks_for_itself(notice: D1) -> bool:
    """Whether it asks for one known change of one installation. For any other, the form has to guess."""
    is_known = Treatment.UNKNOWN not in notice.treatments
    return is_known and len(notice._wishes) == len(notice.installations) == 1


def _stop_it(findings: list[Finding]) -> bool:
    return any(finding.level > Level.WARN for finding in findings)


@transaction.atomic
def answer(
    shown: Plan,
    said: str,
    *,
    is_alone: bool,
    channel: Phrase,
    note: str,
    comment: str,
    send: bool,
    rules: Rulebook,
    by: User,
) -> Plan:
    """Do what the clerk was shown, and return what was done. `comment` goes in a rejection.

    An earlier answer of the same batch may have changed what is possible. Then nothing is sent.
    """
    filing._locked_counter(rules)  # before the supply point, as when any request is filed
    now = plan(lock(shown.notice), said, is_alone=is_alone, rules=rules, by=by)
    if now.course == Course.NOTHING:
        return now
    notice = move(
        now.notice,
        "record_answer",
        rules=rules,
        by=by,
        answer=said,
        channel=channel,
        day=rules.today,
        note=note,
    )
    if not send or (now.course == Course.SEND and now.seal != shown.seal):
        return Plan(notice, Course.RECORD, [])
    if now.course == Course.SEND and now.form:
        acting.file_request(M1, now.form.draft(), rules=rules, by=by, send=True)
    elif now.course == Course.SEND:
        move(notice, "reject", rules=rules, by=by, code=_REJECTION, comment=comment)
    return now
