"""Applying incoming messages: which step each is, which case it belongs to, and whether it is new."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from django.db.models import Q

from portal.cases import departures, registry
from portal.cases.flow import Step, Unusable
from portal.cases.models import Case, Counter, Message
from portal.cases.models.case import NOT_OURS
from portal.cases.moves import Ledger, lock, move
from portal.cnmc import identifiers, validation
from portal.cnmc.calendar import day_of
from portal.cnmc.reader import Record
from portal.phrases import Phrase, phrase
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook

APPLIED, DUPLICATE, OTHER, REFUSED = "applied", "duplicate", "other", "refused"


@dataclass(slots=True)
class Arrival:
    """A message on its way in. `examine` needs no transaction; `apply` does."""

    record: Record
    file_name: str
    file_sha256: str
    model: type[Case] | None = None
    step: Step | None = None
    arguments: dict[str, Any] = field(default_factory=dict)
    schema: str = ""
    deviations: list[Phrase] = field(default_factory=list)
    outcome: str = ""
    cause: Phrase | None = None

    def refuse(self, cause: Phrase) -> None:
        self.outcome, self.cause = REFUSED, cause


def examine(record: Record, *, file_name: str, file_sha256: str, rules: Rulebook) -> Arrival:
    arrival = Arrival(record, file_name, file_sha256)
    try:
        _check_header(record, rules)
        pack = rules.pack(record.sector, day_of(record.issued_at or rules.now))
        if not _is_managed(record):
            arrival.schema = validation.schema_for(record, pack)
            return arrival
        arrival.model, arrival.step = model, step = _step_of(record)
        if not record.issued_at:
            raise Unusable(phrase("The header has no readable date, and terms count from it."))
        if not record.code and not model.matches_by_cups:
            raise Unusable(phrase("The message has no request code."))
        if not record.cups and model.needs_cups:
            raise Unusable(phrase("The message has no CUPS."))
        arrival.arguments, arrival.schema = step.reads(record.root), step.schema
        arrival.deviations = validation.deviations(record, step.schema, pack)
    except Unusable as error:
        arrival.refuse(error.cause)
    return arrival


def _is_managed(record: Record) -> bool:
    """An app that files switches need not also handle the steps with which one takes a supply from us."""
    if (record.process, record.step) in departures.STEPS:
        return bool(registry.steps_for(record.sector, record.process, record.step))
    return registry.manages(record.sector, record.process)


def _check_header(record: Record, rules: Rulebook) -> None:
    if not (record.process and record.step and re.fullmatch(r"[0-9]{4}", record.sender)):
        raise Unusable(phrase("The header lacks the process, the step or a four-digit sender."))
    if max(len(record.process), len(record.step)) > 8 or len(record.code) > 30 or len(record.cups) > 22:
        raise Unusable(phrase("The header's process, step, request code or CUPS is too long."))
    ours = rules.retailer.code_for(record.sector)
    if not ours:
        raise Unusable(
            phrase("We have no agent code for this sector. A supervisor can add it to the retailer.")
        )
    if record.recipient != ours:
        raise Unusable(
            phrase(
                "It is addressed to agent %(theirs)s, and we are %(ours)s.",
                theirs=record.recipient[:20] or "?",
                ours=ours,
            )
        )


def _step_of(record: Record) -> tuple[type[Case], Step]:
    known = registry.steps_for(record.sector, record.process, record.step)
    names = {"process": record.process, "step": record.step}
    if not known:
        raise Unusable(phrase("Process %(process)s has no step %(step)s.", **names))
    if not any(step.action for _model, step in known):
        raise Unusable(
            phrase("Step %(step)s of %(process)s is one that a retailer sends, not a distributor.", **names)
        )
    for model, step in known:
        if step.action and step.when(record.root):
            return model, step
    raise Unusable(phrase("Step %(step)s of %(process)s says neither yes nor no.", **names))


def apply(arrivals: Sequence[Arrival], rules: Rulebook) -> None:
    """Sets each arrival's outcome. Call it inside a transaction."""
    Counter.locked("intake")
    usable = [arrival for arrival in arrivals if not arrival.cause]
    batch = _Batch([arrival.record for arrival in usable], rules)
    for arrival in usable:
        try:
            arrival.outcome = batch.take(arrival)
        except Unusable as error:
            arrival.refuse(error.cause)
    batch.ledger.flush()


class _Batch:
    """What a batch needs is read in a few queries; a case met twice in it is read again."""

    def __init__(self, records: Sequence[Record], rules: Rulebook) -> None:
        self.rules, self.ledger = rules, Ledger(rules)
        self.distributor = cache(Distributor.objects.for_code)
        known = Message.objects.filter(fingerprint__in=[record.fingerprint for record in records])
        self.fingerprints = set(known.values_list("fingerprint", flat=True))
        supplies = SupplyPoint.objects.select_for_update().filter(
            cups20__in={record.cups20 for record in records}
        )
        self.supplies = {supply.cups20: supply for supply in supplies.order_by("pk")}
        self.cases: dict[str, list[Case]] = defaultdict(list)
        self.touched: set[str] = set()
        earlier = Case.objects.filter(cups20__in={record.cups20 for record in records})
        self.cups_with_cases = set(earlier.values_list("cups20", flat=True))
        self._load_cases({record.code for record in records})

    def _load_cases(self, codes: set[str]) -> None:
        codes = codes - {""}
        for code in codes:
            self.cases.pop(code, None)
        for case in Case.objects.filter(Q(code__in=codes) | Q(alias__in=codes, alias__gt="")):
            for code in {case.code, case.alias} & codes:
                self.cases[code].append(case)

    def take(self, arrival: Arrival) -> str:
        record = arrival.record
        if record.fingerprint in self.fingerprints:
            return DUPLICATE
        keys = {record.code, record.cups20} - {""}
        if keys & self.touched:
            self.ledger.flush()
            self._load_cases({record.code})
            self.supplies |= SupplyPoint.objects.in_bulk([record.cups20], field_name="cups20")
        self.touched |= keys
        message = self._message(arrival)
        if arrival.model and arrival.step:
            self._move(arrival, arrival.model, arrival.step, message)
        else:
            message.save()
            if (record.process, record.step) in departures.STEPS and (
                supply := self.supplies.get(record.cups20)
            ):
                departures.review(supply, self.rules, news=message)
        self.fingerprints.add(record.fingerprint)
        return APPLIED if arrival.model else OTHER

    def _message(self, arrival: Arrival) -> Message:
        record = arrival.record
        return Message(
            distributor=self.distributor(record.sector, record.sender) if arrival.model else None,
            direction=Message.Direction.IN,
            sector=record.sector,
            process=record.process,
            step=record.step,
            step_key=arrival.model.spec.step_key(arrival.step) if arrival.model and arrival.step else "",
            code=record.code,
            cups20=record.cups20,
            schema=arrival.schema,
            issued_at=record.issued_at or self.rules.now,
            stored_at=self.rules.now,
            file_name=arrival.file_name[-255:],
            file_sha256=arrival.file_sha256,
            fingerprint=record.fingerprint,
            deviations=arrival.deviations,
            content=record.content,
        )

    def _move(self, arrival: Arrival, model: type[Case], step: Step, message: Message) -> None:
        record = arrival.record
        same_code = [case for case in self.cases.get(record.code, ()) if case.kind == model.spec.key]
        if found := self._match(record, step, model.candidates(record, same_code), message):
            self.ledger.flush()
            case = lock(found)
            self.touched |= {case.code, case.alias, case.cups20}
            if _conflicts(case, step):
                text = phrase(
                    "Step %(step)s came again with other content. Compare the two messages.", step=step.code
                )
                case.warn(text, review=True)
        else:
            case = model.opened_by(
                record,
                supply=self.supplies.get(record.cups20),
                distributor=message.distributor,
                counterpart=record.sender,
                opened_at=message.issued_at,
            )
            case.is_first_on_cups = record.cups20 not in self.cups_with_cases
            self.cups_with_cases.add(record.cups20)
        for warning in _warnings(case, arrival):
            case.warn(warning)
        self.ledger.run(case, step.action, arrival.arguments, incoming=message, headline=step.label)

    def _match(self, record: Record, step: Step, candidates: Sequence[Case], message: Message) -> Case | None:
        """Two distributors may use one request code, and a sister company may answer for another."""
        own = [case for case in candidates if case.distributor_id == message.distributor_id]
        for case in own:
            if not (case.cups20 and record.cups20) or case.cups20 == record.cups20:
                return case
        for case in candidates:
            same_supply = case.cups20 == record.cups20 or (
                case.is_ours and not (case.cups20 and record.cups20)
            )
            if same_supply and (case.is_ours or not _conflicts(case, step)):
                return case
        if request := next((case for case in own if case.is_ours), None):
            text = phrase(
                "An answer to request %(code)s names CUPS %(theirs)s instead of %(ours)s, so it was "
                "not applied.",
                code=record.code,
                theirs=record.cups,
                ours=request.cups,
            )
            self.ledger.flush()
            move(request, "take_note", rules=self.rules, text=text, review=True)
            raise Unusable(text)
        return None


def _conflicts(case: Case, step: Step) -> bool:
    spec = case.spec
    twins = [
        other.action for other in spec.steps if other.action and spec.step_key(other) == spec.step_key(step)
    ]
    return not step.repeats and len(case.arrivals(*twins)) >= max(1, len(case.queued.get(step.answers, ())))


def _warnings(case: Case, arrival: Arrival) -> Iterator[Phrase]:
    record = arrival.record
    if record.cups and not case.supply_id and case.expects_our_supply:
        yield NOT_OURS
    if record.cups and not case.supply_id and not identifiers.is_valid_cups(record.cups):
        yield phrase("The control letters of CUPS %(cups)s do not match its digits.", cups=record.cups)
    for deviation in arrival.deviations:
        yield phrase("Step %(step)s departs from the schema. %(detail)s", step=record.step, detail=deviation)


def adopt_earlier_messages(sender: Any, *, supplies: Sequence[SupplyPoint], **kwargs: Any) -> None:
    """Cases and switches that arrived before their supply point was imported now find it."""
    rules, by_cups = Rulebook.current(), {supply.cups20: supply for supply in supplies}
    for case in Case.objects.filter(cups20__in=by_cups).order_by("opened_at"):
        if not case.supply_id:
            move(case, "link_supply", rules=rules, supply=by_cups[case.cups20])
    switched = Message.objects.filter(departures.STEPS_QUERY, cups20__in=by_cups)
    for cups20 in set(switched.values_list("cups20", flat=True)):
        departures.review(by_cups[cups20], rules)
