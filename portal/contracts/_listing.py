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
    HOLDER,
    NAME,
    PROTECTIONS,
    START,
    STATUS,
    Facts,
    Terms,
    agree,
)
from portal.contracts._record import Record
from portal.contracts._words import SYSTEMS, Role, Source
from portal.phrases import phrase
from portal.supplies import _powers
from portal.supplies.lists import _Entry
from portal.supplies.sheets import BadCell
from portal.text import words


def listed_terms(entry: _Entry, known: Terms, *, sector: str) -> Terms | None:
    """The row's tariff and powers, with what it leaves blank as it is known. Raises `BadCell` if unfit."""
    if not (entry.tariff or entry.powers):
        return None
    if entry.powers and sector == GAS:
        raise BadCell("", phrase("A gas supply has no contracted powers."))
    tariff = entry.tariff or known["tariff"]
    powers = entry.powers
    is_same_tariff = tariff == known["tariff"] or not known["tariff"]
    may_lack_some = not (tariff and _powers.are_complete(tariff, powers))
    if is_same_tariff and may_lack_some:
        powers = _powers.without_padding(tariff, _facts.powers_in(known)) | powers
    if cause := _powers.fault(tariff, powers):
        if entry.powers:
            raise BadCell("", cause)
        powers = _facts.powers_in(known) if tariff == known["tariff"] else {}  # the row is not to blame
    return _facts.terms(tariff, powers)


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
    # False for a prospect whose request is under way: the activation says when it is ours.
    may_be_ours: bool = True
    by: User | None = None


def open_record(record: Record, listed: Listed) -> None:
    """The first that we know of a supply point holds since before anything else, except for its start."""
    facts = _facts.only_said(listed.facts) | listed.details
    if not listed.start_date:
        facts[STATUS] = ACTIVE
    record.say(Source.LIST, facts, start_date=None, user=listed.by)
    if listed.start_date:
        start = {START: listed.start_date.isoformat()}
        record.say(Source.LIST, start, start_date=listed.start_date, user=listed.by)


def add_news(record: Record, listed: Listed, *, stored_details: Facts) -> Facts:
    """Returns the holder's details that are news. Those that a clerk has corrected since are not."""
    start = listed.start_date
    last_start = record.last_said_by_systems(START)
    has_new_start = start is not None and (not last_start or last_start.value != start.isoformat())
    was_ours = record.verdict(STATUS).value == ACTIVE
    if start and has_new_start:
        record.say(Source.LIST, {START: start.isoformat()}, start_date=start, user=listed.by)
    is_to_come = start is not None and start > record.day
    began = record.verdict(STATUS).word
    begins_contract = has_new_start and not was_ours and (is_to_come or bool(began and began.fact == START))

    if begins_contract:
        news = dict(listed.facts)
    else:
        news = {fact: value for fact, value in listed.facts.items() if _is_news(record, fact, value)}
        is_shown_as_ours = listed.may_be_ours and not is_to_come and record.verdict(STATUS).value != ACTIVE
        if is_shown_as_ours and _is_news(record, STATUS, ACTIVE):
            news[STATUS] = ACTIVE
    holder_id = listed.facts[HOLDER]
    if HOLDER in news and not begins_contract and _repeats_former_holder(record, holder_id):
        record.say(Source.LIST, {HOLDER: news.pop(HOLDER)}, role=Role.REPEATS, user=listed.by)

    last_details = _last_listed_details(record, holder_id, stored_details)
    details = _facts.differing(listed.details, last_details)
    dated = _of_new_contract(record, news, start) if has_new_start and start else {}
    record.say(Source.LIST, dated, start_date=start, user=listed.by)
    record.say(Source.LIST, _facts.differing(news, dated) | details, customer_id=holder_id, user=listed.by)
    return details


def _of_new_contract(record: Record, news: Facts, start: date) -> Facts:
    """What holds from the row's `fecha_alta` and not from today. A protection is never put off."""
    holding = record.verdict(HOLDER).word
    began = record.verdict(STATUS).word
    follows_last_holder = HOLDER in news and (not holding or holding.start < start)
    follows_an_end = began is not None and began.fact == START and began.start == start
    if not (follows_last_holder or follows_an_end or start > record.day):
        return {}
    dated = {fact: value for fact, value in news.items() if fact != STATUS}
    for fact in PROTECTIONS:
        if dated.get(fact) or start <= record.day:
            dated.pop(fact, None)
    if start <= record.day and not follows_an_end:  # the terms are those of today, whoever held it since
        return {HOLDER: news[HOLDER]}
    return dated


def _is_news(record: Record, fact: str, value: Any) -> bool:
    verdict = record.verdict(fact)
    last = record.last_said_by_systems(fact)
    is_protection = fact in PROTECTIONS and value
    if last and last.value != value:
        return True
    if not last:
        return value != verdict.value or is_protection or bool(verdict.rival)
    # The list says again what it said before.
    if not last.is_in_force(record.day) or not verdict.word:
        return False
    if verdict.word.source == Source.KEPT:
        return not agree(fact, value, verdict.value)
    if agree(fact, value, verdict.value) or verdict.rival:
        return False
    if fact not in (*DISTRIBUTORS_FACTS, *PROTECTIONS, HOLDER):
        return False  # a clerk's correction stays
    # What a person has weighed is not raised again, unless it protects a home.
    return verdict.word.source != Source.SETTLEMENT or is_protection


def _repeats_former_holder(record: Record, holder_id: int) -> bool:
    last = record.last_said_by_systems(HOLDER)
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
