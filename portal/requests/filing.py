"""Filing a request: its code, its draft, and a trial of its checks."""

from collections.abc import Mapping
from typing import TypeVar, cast

from django.contrib.auth.models import User
from django.db import transaction

from portal import _memo
from portal.cases import _foresight
from portal.cases.checks import ChecksFailed, Consent, Finding, Level
from portal.cases.models import Case, Counter
from portal.cases.moves import NO_CONSENT, Ledger, Move, move
from portal.cases.options import CODE_PREFIX
from portal.cases.roles import _is_program, is_supervisor
from portal.requests.flow import Draft, Request
from portal.supplies.rulebook import Rulebook

CODE_LENGTH = 12

_R = TypeVar("_R", bound=Request)


def next_code(rules: Rulebook) -> str:
    """Prefix, date and a count. The date keeps codes unused even after an old backup is restored."""
    return _next_codes(1, rules)[0]


def _next_codes(count: int, rules: Rulebook) -> list[str]:
    prefix = rules[CODE_PREFIX]
    width = CODE_LENGTH - len(prefix)
    start_of_today = int(f"{rules.today:%y%m%d}".ljust(width, "0"))
    counter = _locked_counter(rules)
    counter.value = max(counter.value, start_of_today)
    codes: list[str] = []
    while lacking := count - len(codes):
        following = [f"{prefix}{counter.value + step:0{width}}" for step in range(1, lacking + 1)]
        counter.value += lacking
        used = set(Case.objects.filter(code__in=following).values_list("code", flat=True))
        codes += [code for code in following if code not in used]
    counter.save()
    return codes


def _locked_counter(rules: Rulebook) -> Counter:
    return Counter.locked(f"code {rules[CODE_PREFIX]}")


def with_token(token: str) -> Request | None:
    """The request that was filed with this token."""
    return cast(Request | None, Case.objects.filter(token=token, token__gt="").first())


def unsaved(model: type[_R], draft: Draft, rules: Rulebook, **fields: object) -> _R:
    """The request that the draft would become, in memory."""
    fields.setdefault("code", "0" * CODE_LENGTH)
    case = model.new(cups=draft.cups, opened_at=rules.now, **fields)
    case.take(draft)
    return case


def trial(
    model: type[Request], draft: Draft, *, rules: Rulebook, by: User | None, editing: Case | None = None
) -> list[Finding]:
    """What the checks would say if this were submitted now. Writes nothing."""
    case = unsaved(model, draft, rules, pk=editing.pk if editing else None)
    case.editors = [by.pk] if by else []
    findings = Move(case, rules, by).findings("submit")
    _foresight.notice(case, findings, day=rules.today)
    return findings


@transaction.atomic
def create_draft(model: type[_R], draft: Draft, *, rules: Rulebook, by: User | None, token: str = "") -> _R:
    """Store a draft. With a token that was used before, returns that case instead."""
    _locked_counter(rules)  # before the token is looked up, so that two at once make one case
    if existing := with_token(token):
        return cast(_R, existing)
    case = unsaved(model, draft, rules, code=next_code(rules), token=token, **_people_of(by))
    return move(case, "prepare", rules=rules, by=by)


def _people_of(by: User | None) -> dict[str, User | None]:
    """What a program files is nobody's, so that any clerk sees it when it needs one."""
    return {"author": by, "assignee": None if by and _is_program(by) else by}


def _create_drafts(
    model: type[_R], drafts: Mapping[str, Draft], *, rules: Rulebook, by: User | None
) -> list[_R]:
    """By unused token. Call it in a transaction that holds the counter's lock and their supply points'."""
    if not drafts:
        return []
    ledger = Ledger(rules)
    cases = []
    codes = _next_codes(len(drafts), rules)
    with _memo.while_unchanged():
        for code, (token, draft) in zip(codes, drafts.items(), strict=True):
            cases.append(unsaved(model, draft, rules, code=code, token=token, **_people_of(by)))
            ledger.run(cases[-1], "prepare", {}, by=by)
    ledger.flush()
    return cases


def needs_someone_else(findings: list[Finding], by: User | None) -> bool:
    """Whether nothing is wrong, but this user may not be the one to send it."""
    levels = {finding.level for finding in findings}
    needs_supervisor = Level.SUPERVISOR in levels and not is_supervisor(by)
    return (Level.WAIT in levels or needs_supervisor) and Level.REFUSE not in levels


def submit(
    case: _R, *, rules: Rulebook, by: User | None, consent: Consent = NO_CONSENT, version: int | None = None
) -> _R:
    """Send the draft, or pass it to a supervisor if that is all that it lacks."""
    try:
        return move(case, "submit", rules=rules, by=by, consent=consent, version=version)
    except ChecksFailed as failure:
        if not needs_someone_else(failure.blocking, by):
            raise
        return move(case, "refer", rules=rules, by=by, findings=failure.blocking, note=consent.reason)
