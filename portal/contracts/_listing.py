"""What one row of a list adds to a supply point's record. A row that repeats itself adds nothing."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.contrib.auth.models import User

from portal.cnmc import GAS
from portal.contracts import _facts
from portal.contracts._facts import (
    ACTIVE,
    CUSTOMERS_FACTS,
    DISTRIBUTORS_FACTS,
    ENDED,
    HOLDER,
    NAME,
    PROTECTIONS,
    START,
    STATUS,
    TERMS,
    Facts,
    Terms,
    agree,
)
from portal.contracts._record import Record
from portal.contracts._weighing import Verdict
from portal.contracts._words import OURS, SYSTEMS, Role, Source
from portal.phrases import phrase
from portal.supplies import _powers
from portal.supplies.lists import _Entry
from portal.supplies.sheets import BadCell
from portal.text import words


def listed_terms(entry: _Entry, known: Verdict, *, sector: str) -> Terms | None:
    """The row's tariff and powers. Raises `BadCell` if they do not fit each other, or what is `known`."""
    if not (entry.tariff or entry.powers):
        return None
    column = f"potencia_p{min(entry.powers)}" if entry.powers else "tarifa"
    if entry.powers and sector == GAS:
        raise BadCell("", phrase("A gas supply has no contracted powers."), first_of=column)
    tariff = entry.tariff or known.value["tariff"]
    powers = entry.powers
    is_same_tariff = known.value["tariff"] in ("", tariff)
    may_lack_some = not (tariff and _powers.are_complete(tariff, powers))
    if powers and is_same_tariff and may_lack_some:
        powers = _powers.without_padding(tariff, _facts.powers_in(known.value)) | powers
    if cause := _powers.fault(tariff, powers):
        raise BadCell("", cause, first_of=column)
    # What the distributor said must not become our word, or it would outlive its annulment.
    is_ours = not known.word or known.word.source in OURS
    return _facts.terms(tariff, powers) if is_ours else _facts.terms(entry.tariff, entry.powers)


def listed_details(entry: _Entry, known_name: list[str]) -> Facts:
    """The holder's. A name that we already have, in whatever parts, is the same name."""
    name = list(entry.name[:4])
    first_name, surname, second_surname, company_name = known_name
    if entry.name.is_guess and surname:
        if sorted(words(" ".join(name))) == sorted(words(f"{first_name} {surname} {second_surname}")):
            name = known_name
    elif name[:2] == [first_name, surname] and surname:
        name = [first_name, surname, name[2] or second_surname, name[3] or company_name]
    return {NAME: name, **entry.contact}


@dataclass
class Listed:
    """A row, with our ids for its holder and its distributor."""

    facts: Facts
    details: Facts
    start_date: date | None
    # False if it says otherwise, or for a prospect whose request is under way: its activation will tell.
    may_be_ours: bool = True
    # What a supply point that the row creates starts as.
    first_status: str = ACTIVE
    by: User | None = None


def open_record(record: Record, listed: Listed) -> None:
    """The first that we know of a supply point holds since before anything else, except for its start."""
    facts = _facts.only_said(listed.facts) | listed.details
    if not listed.start_date:
        facts[STATUS] = listed.first_status
    record.say(Source.LIST, facts, start_date=None, user=listed.by)
    if listed.start_date:
        start = {START: listed.start_date.isoformat()}
        record.say(Source.LIST, start, start_date=listed.start_date, user=listed.by)


def add_news(record: Record, listed: Listed, *, stored_details: Facts) -> Facts:
    """Returns the holder's details that are news. Those that a clerk has corrected since are not."""
    start = listed.start_date
    was_ours = record.verdict(STATUS).value == ACTIVE
    has_new_start = gives_new_start(record, start)
    if start and has_new_start:
        record.say(Source.LIST, {START: start.isoformat()}, start_date=start, user=listed.by)

    if start and start > record.day:
        from_start, from_today = _news_of_coming_contract(record, listed, has_new_start=has_new_start)
    elif start and has_new_start:
        from_start, from_today = _news_of_new_start(record, listed, start, was_ours=was_ours)
    else:
        from_start, from_today = {}, _news(record, listed)

    holder_id = listed.facts[HOLDER]
    if HOLDER in from_today and _repeats_former_holder(record, holder_id):
        record.say(Source.LIST, {HOLDER: from_today.pop(HOLDER)}, role=Role.REPEATS, user=listed.by)
    is_of_former_holder = HOLDER not in from_start | from_today and record.verdict(HOLDER).value != holder_id
    if is_of_former_holder and not from_today.get(_facts.MAIN_HOME):  # it may be the present holder's home
        from_today.pop(_facts.MAIN_HOME, None)
    details = _facts.differing(listed.details, _last_listed_details(record, holder_id, stored_details))
    record.say(Source.LIST, from_start, start_date=start, user=listed.by)
    record.say(Source.LIST, from_today | details, customer_id=holder_id, user=listed.by)
    return details


def gives_new_start(record: Record, start: date | None) -> bool:
    last = record.last_said_by_systems(START)
    return start is not None and (not last or last.value != start.isoformat())


def _news(record: Record, listed: Listed) -> Facts:
    news = {fact: value for fact, value in listed.facts.items() if _is_news(record, fact, value)}
    is_shown_as_ours = listed.may_be_ours and not _is_scheduled(record, START)
    if is_shown_as_ours and record.verdict(STATUS).value != ACTIVE and _is_news(record, STATUS, ACTIVE):
        news[STATUS] = ACTIVE
    return news


def _news_of_coming_contract(record: Record, listed: Listed, *, has_new_start: bool) -> tuple[Facts, Facts]:
    """Such a row says nothing of today's contract. Only a protection is never put off."""
    has_ended = record.verdict(STATUS).value == ENDED
    from_start = {}
    from_today = {}
    for fact, value in listed.facts.items():
        last = record.last_said_by_systems(fact)
        today = record.verdict(fact).value
        is_new = not _repeats(fact, value, last.value if last else today)
        is_of_that_contract = has_ended or not agree(fact, value, today) or _is_scheduled(record, fact)
        if fact in PROTECTIONS and value:
            if _is_news(record, fact, value) or _is_scheduled(record, fact):
                from_today[fact] = value
        elif is_new or (has_new_start and is_of_that_contract):
            from_start[fact] = value
    return from_start, from_today


def _news_of_new_start(record: Record, listed: Listed, start: date, *, was_ours: bool) -> tuple[Facts, Facts]:
    """A start that has come dates a return, or a change of holder. It also replaces one that was to come."""
    from_today = _news(record, listed)
    from_today |= {fact: value for fact, value in listed.facts.items() if _is_scheduled(record, fact)}
    status = record.verdict(STATUS)
    holder = record.verdict(HOLDER)
    from_start = {}
    if not was_ours and status.word and status.word.fact == START:
        from_start = {fact: value for fact, value in listed.facts.items() if fact not in PROTECTIONS}
    elif holder.word and holder.word.start < start and holder.value != listed.facts[HOLDER]:
        from_start = {HOLDER: listed.facts[HOLDER]}
    return from_start, {fact: value for fact, value in from_today.items() if fact not in from_start}


def _is_scheduled(record: Record, fact: str) -> bool:
    last = record.last_said_by_systems(fact)
    return bool(last and last.start > record.day)


def _repeats(fact: str, value: Any, known: Any) -> bool:
    """Whether the value says nothing that the known one does not."""
    if fact != TERMS:
        return value == known
    return value["tariff"] in ("", known["tariff"]) and value["powers"].items() <= known["powers"].items()


def _is_news(record: Record, fact: str, value: Any) -> bool:
    verdict = record.verdict(fact)
    last = record.last_said_by_systems(fact, in_force=True)
    if not last:
        return (
            not _repeats(fact, value, verdict.value) or bool(verdict.rival) or (fact in PROTECTIONS and value)
        )
    if not _repeats(fact, value, last.value):
        return True
    if not verdict.word or agree(fact, value, verdict.value):
        return False
    # The list says again what it said before, and something else holds.
    if verdict.word.source == Source.KEPT:
        return True
    is_corrected = verdict.word.source == Source.CLERK  # which stays, and is disputed only if it matters most
    may_dispute = fact in (*PROTECTIONS, HOLDER) or (fact in DISTRIBUTORS_FACTS and not is_corrected)
    was_weighed = verdict.word.source == Source.SETTLEMENT
    return may_dispute and not (was_weighed or verdict.rival)


def _repeats_former_holder(record: Record, holder_id: int) -> bool:
    last = record.last_said_by_systems(HOLDER, in_force=True)
    holding = record.verdict(HOLDER)
    is_kept = holding.word is not None and holding.word.source == Source.KEPT
    return bool(last and last.value == holder_id and holding.value != holder_id and not is_kept)


def _last_listed_details(record: Record, holder_id: int, stored: Facts) -> Facts:
    """What our systems last said of this holder. Before they said anything, the row as it first was."""
    details = dict(stored)
    for statement in sorted(record.statements, key=lambda each: each.learnt_at):
        if statement.customer_id == holder_id and statement.source in SYSTEMS:
            details |= {fact: value for fact, value in statement.facts.items() if fact in CUSTOMERS_FACTS}
    return details
