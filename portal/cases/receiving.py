"""Applying incoming messages: whether each is new, which case it belongs to, and only then which step."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cache
from typing import Any

from django.db.models import Q

from portal.cases import _recording, registry
from portal.cases._examining import APPLIED, DUPLICATE, OTHER, Arrival, Reading, _examine_stored
from portal.cases._examining import REFUSED as REFUSED
from portal.cases._examining import examine as examine
from portal.cases.flow import Step, Unusable
from portal.cases.models import Case, Counter, Message
from portal.cases.models.case import NOT_OURS
from portal.cases.moves import Ledger, _noting_writes, lock, move
from portal.cnmc import identifiers
from portal.cnmc.calendar import DAY, day_of
from portal.cnmc.reader import Record
from portal.contracts import reading
from portal.contracts._hearing import Heard
from portal.contracts._meanings import MEANINGS, Effect
from portal.phrases import Phrase, phrase
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook

# By what `Case.may_open` answers.
_RELUCTANCE = {True: 0, None: 1, False: 2}
# The longest that a message is taken to follow what it tells of.
_LAG = timedelta(days=60)


def apply(arrivals: Sequence[Arrival], rules: Rulebook) -> None:
    """Apply what `examine` returned, and set each arrival's outcome. Call it inside a transaction."""
    Counter.locked("intake")
    usable = [arrival for arrival in arrivals if not arrival.cause]
    with _noting_writes() as written:
        batch = _Batch([arrival.record for arrival in usable], rules, written)
        for arrival in usable:
            try:
                arrival.outcome = batch.take(arrival)
            except Unusable as error:
                arrival.refuse(error.cause)
        batch.flush()


class _Batch:
    """What a batch needs is read in a few queries; a case met twice in it is read again."""

    def __init__(self, records: Sequence[Record], rules: Rulebook, written: set[int]) -> None:
        self.rules = rules
        # The ids of the cases that have been written since the batch began.
        self.written = written
        self.ledger = Ledger(rules)
        self.distributor_with = cache(Distributor.objects.for_code)
        # The request codes and CUPS that the batch has met so far.
        self.touched: set[str] = set()
        self.met_again: set[str] = set()
        # What messages say about contracts. It is recorded once they and their cases are written.
        self.news: list[_recording.Telling] = []

        known = Message.objects.filter(fingerprint__in=[record.fingerprint for record in records])
        self.fingerprints = set(known.values_list("fingerprint", flat=True))

        all_cups = {record.cups20 for record in records}
        supplies = SupplyPoint.objects.select_for_update().filter(cups20__in=all_cups).order_by("pk")
        self.supplies = {supply.cups20: supply for supply in supplies}
        first_day = min((day_of(record.issued_at or rules.now) for record in records), default=rules.today)
        # By supply point, where it matters for some message of the batch.
        self.holder_dates = reading.holders_changed_after(
            [supply.pk for supply in supplies], first_day - _LAG
        )
        self.cups_with_cases = set(Case.objects.filter(cups20__in=all_cups).values_list("cups20", flat=True))

        self.cases_by_code: dict[str, list[Case]] = defaultdict(list)
        self._load_cases({record.code for record in records})
        # The ids of the cases that stand alone, and that nobody else can move while the batch runs.
        self.ours_alone = self._cases_that_stand_alone()

        # By `_request_of`: what was kept as "other", and joins its request's case once there is one.
        self.loose: dict[tuple[str, str, str], list[Message]] = defaultdict(list)
        self._load_loose(
            [record for record in records if registry._is_inferred(record.sector, record.process)]
        )

    def _load_loose(self, records: Sequence[Record]) -> None:
        wanted = set(map(_request_of, records))
        # With `case=None`, SQLite would go through every message that has no case.
        rows = Message.objects.filter(cups20__in={record.cups20 for record in records}, step_key="")
        for message in rows.filter(code__in={record.code for record in records}).order_by("pk"):
            if _request_of(message) in wanted and not (message.case_id or message.erased_at):
                self.loose[_request_of(message)].append(message)

    def _load_cases(self, codes: set[str]) -> None:
        codes = codes - {""}
        for code in codes:
            self.cases_by_code.pop(code, None)
        for case in Case.objects.filter(Q(code__in=codes) | Q(alias__in=codes, alias__gt="")):
            for code in {case.code, case.alias} & codes:
                self.cases_by_code[code].append(case)

    def _cases_that_stand_alone(self) -> set[int]:
        """Every move locks the supply point first, so the copies loaded after that lock are good."""
        by_id = {supply.pk: supply for supply in self.supplies.values()}
        loaded = [case for cases in self.cases_by_code.values() for case in cases]
        alone = [case for case in loaded if case.supply_id in by_id and not (case.group or case.parent_id)]
        for case in alone:
            case.supply = by_id[case.supply_id or 0]
        return {case.pk for case in alone}

    def take(self, arrival: Arrival) -> str:
        """Returns the arrival's outcome."""
        record = arrival.record
        if record.fingerprint in self.fingerprints and not arrival._stored:
            return DUPLICATE
        self._catch_up(record)
        if arrival.model:
            self._apply_to_its_case(arrival)
        outcome = APPLIED if arrival.model else self._keep_without_a_step(arrival)
        self.fingerprints.add(record.fingerprint)
        if arrival.model and not arrival._stored:
            self._take_loose(record)
        return outcome

    def _take_loose(self, record: Record) -> None:
        """Or a late acceptance would open a case that waits for an activation which we already have."""
        for message in self.loose.pop(_request_of(record), ()):
            if arrival := _examine_stored(message, self.rules):
                self.take(arrival)

    def flush(self) -> None:
        self.ledger.flush()
        news = self.news
        self.news = []
        _recording.record_news(news, self.rules)

    def _hear(self, message: Message, arrival: Arrival) -> None:
        if not arrival._stored and (told := _recording.telling(message, arrival.record.root)):
            self.news.append(told)

    def _catch_up(self, record: Record) -> None:
        """Write and read again what earlier messages of the batch did to this code or CUPS."""
        keys = {record.code, record.cups20} - {""}
        if keys & self.touched:
            self.met_again.add(record.cups20)
            self.flush()
            self._load_cases({record.code})
            self.supplies |= SupplyPoint.objects.in_bulk([record.cups20], field_name="cups20")
        self.touched |= keys

    def _keep_without_a_step(self, arrival: Arrival) -> str:
        """As "other", or on its request's case if it is an unexpected step. Returns its outcome."""
        record = arrival.record
        message = self._message(arrival, distributor=None, step_key="")
        case = self._case_of_unexpected(record) if arrival._oddity else None
        if arrival._oddity and arrival._needs_inferred_case and not (case and case.spec.is_inferred):
            raise Unusable(arrival._oddity)
        if case:
            message.case = case
            message.distributor_id = case.distributor_id
        message.save()
        self._hear(message, arrival)
        if not case:
            self.loose[_request_of(record)].append(message)
            return OTHER
        self.ledger.flush()
        move(case, "note_unexpected", rules=self.rules, message=message, oddity=arrival._oddity)
        return APPLIED

    def _case_of_unexpected(self, record: Record) -> Case | None:
        cases = [
            case
            for case in self.cases_by_code.get(record.code, ())
            if (case.spec.code, case.cups20) == (record.process, record.cups20) and not case.erased_at
        ]
        return max(cases, key=lambda case: (case.is_ours, case.is_open, case.pk), default=None)

    def _apply_to_its_case(self, arrival: Arrival) -> None:
        """Where it has none and opens none, or has an erased one, it takes the arrival's `model` away."""
        record = arrival.record
        sender = self.distributor_with(record.sector, record.sender)
        found = self._find_case(arrival, sender)
        if found and found.erased_at:  # its process could not judge the message without the facts
            arrival.model = None
            return
        misreading = arrival.readings[type(found)] if found else None
        if found and isinstance(misreading, Unusable) and _tolerates_misfit(found, arrival):
            arrival._set_aside(misreading.cause)
            return
        if found:
            step = arrival._read_as(type(found))
            case = self._locked(found, record)
            if _repeats_wrongly(case, step):
                again = phrase(
                    "Step %(step)s came again with other content. Compare the two messages.", step=step.code
                )
                case.warn(again, review=True)
        elif openers := [model for model in arrival._readers() if not model.disowns(record)]:
            model = min(openers, key=lambda model: _RELUCTANCE[model.may_open(record)])
            step = arrival._read_as(model)
            case = self._opened(model, record, sender)
            case._adopted_at = self.rules.now if arrival._stored else None
        elif faults := _faults_for_strict_kinds(arrival):
            raise faults[0]
        else:
            arrival.model = None
            return
        for warning in _warnings(case, arrival):
            case.warn(warning)
        message = self._message(arrival, distributor=sender, step_key=case.spec.step_key(step))
        message._root = record.root
        self.ledger.run(case, step.action, arrival.arguments, incoming=message, headline=step.label)
        self._hear(message, arrival)

    def _find_case(self, arrival: Arrival, sender: Distributor) -> Case | None:
        """Two distributors may use one request code, and a sister company may answer for another."""
        record = arrival.record
        candidates = self._candidates(arrival)
        senders = [case for case in candidates if case.distributor_id == sender.pk]
        for case in senders:
            if case.cups20 == record.cups20 or _lacks_cups(case, record):
                return case
        for case in candidates:
            if _is_for_sister_company(case, arrival):
                return case
        for case in senders:
            if case.is_ours:
                raise self._other_cups(case, record)
        return None

    def _candidates(self, arrival: Arrival) -> list[Case]:
        """Of every kind that shares the message's process. A kind with a request of ours comes first."""
        record = arrival.record
        same_code = self.cases_by_code.get(record.code, ())
        by_kind = [
            model.candidates(record, [case for case in same_code if case.kind == model.spec.key])
            for model in arrival.readings
        ]
        by_kind.sort(key=lambda cases: not any(case.is_ours for case in cases))
        return [case for cases in by_kind for case in cases]

    def _other_cups(self, request: Case, record: Record) -> Unusable:
        """Such an answer must not move our request, but someone must hear of it."""
        text = phrase(
            "An answer to request %(code)s names CUPS %(theirs)s instead of %(ours)s, so it was not applied.",
            code=record.code,
            theirs=record.cups,
            ours=request.cups,
        )
        self.ledger.flush()
        move(request, "take_note", rules=self.rules, text=text, review=True)
        return Unusable(text)

    def _locked(self, found: Case, record: Record) -> Case:
        """Where nothing earlier in the batch can bear on it, its move is written together with the others."""
        is_as_loaded = found.pk in self.ours_alone and found.pk not in self.written
        is_apart = found.cups20 == record.cups20 and found.cups20 not in self.met_again
        self.ours_alone.discard(found.pk)
        if is_as_loaded and is_apart:
            case = found
        else:
            self.ledger.flush()
            case = lock(found)
        self.touched |= {case.code, case.alias, case.cups20}
        return case

    def _opened(self, model: type[Case], record: Record, sender: Distributor) -> Case:
        case = model.opened_by(
            record,
            supply=self.supplies.get(record.cups20),
            distributor=sender,
            counterpart=record.sender,
            opened_at=record.issued_at,
        )
        if case.supply and case.supply.pk in self.holder_dates and not model.asks_present_holder:
            case.contract_holder_id = reading.holder_id_on(case.supply, _day_spoken_of(record), self.rules)
        case.is_first_on_cups = record.cups20 not in self.cups_with_cases
        self.cups_with_cases.add(record.cups20)
        return case

    def _message(self, arrival: Arrival, *, distributor: Distributor | None, step_key: str) -> Message:
        record = arrival.record
        if stored := arrival._stored:
            stored.distributor = distributor
            stored.step_key = step_key
            stored.schema = arrival.schema
            stored.deviations = arrival.deviations
            return stored
        return Message(
            distributor=distributor,
            direction=Message.Direction.IN,
            sector=record.sector,
            process=record.process,
            step=record.step,
            step_key=step_key,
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


def _tolerates_misfit(case: Case, arrival: Arrival) -> bool:
    """Its own process is inferred, or only such a process knows the step."""
    return case.spec.is_inferred or all(model.spec.is_inferred for model in arrival._readers())


def _faults_for_strict_kinds(arrival: Arrival) -> list[Unusable]:
    """Of a message that only inferred kinds can read, and that they leave to the others."""
    if not all(model.spec.is_inferred for model in arrival._readers()):
        return []
    readings = [reading for model, reading in arrival.readings.items() if not model.spec.is_inferred]
    return [reading for reading in readings if isinstance(reading, Unusable)]


def _request_of(message: Record | Message) -> tuple[str, str, str]:
    return message.process, message.code, message.cups20


def _day_spoken_of(record: Record) -> date:
    """The last day of the contract that a message ends, the day of what it activates, or its own date."""
    assert record.issued_at
    if (record.process, record.step) not in MEANINGS:
        return day_of(record.issued_at)
    heard = Heard(record.sector, record.process, record.step, record.code, record.issued_at, record.root)
    return min(
        day_of(record.issued_at), heard.day - DAY if heard.meaning.effect == Effect.ENDS else heard.day
    )


def _lacks_cups(case: Case, record: Record) -> bool:
    return not (case.cups20 and record.cups20)


def _is_for_sister_company(case: Case, arrival: Arrival) -> bool:
    """Whether the message belongs to this case, although another distributor sent it."""
    record = arrival.record
    if case.is_ours:
        return case.cups20 == record.cups20 or _lacks_cups(case, record)
    read = arrival.readings[type(case)]
    fits = isinstance(read, Reading) and not _repeats_wrongly(case, read.step)
    return fits and case.cups20 == record.cups20


def _repeats_wrongly(case: Case, step: Step) -> bool:
    """Whether the case has already had this step, as a yes or as a no, as often as it can come."""
    if step.repeats or case.expects_again(step):
        return False
    spec = case.spec
    key = spec.step_key(step)
    actions = [other.action for other in spec.steps if other.action and spec.step_key(other) == key]
    expected = max(1, len(case.queued.get(step.answers, ())))
    return len(case.arrivals(*actions)) >= expected


def _warnings(case: Case, arrival: Arrival) -> Iterator[Phrase]:
    record = arrival.record
    is_unknown = record.cups and not case.supply_id
    if is_unknown and case.expects_our_supply:
        yield NOT_OURS
    if is_unknown and not identifiers.is_valid_cups(record.cups):
        yield phrase("The control letters of CUPS %(cups)s do not match its digits.", cups=record.cups)
    for deviation in arrival.deviations:
        yield phrase("Step %(step)s departs from the schema. %(detail)s", step=record.step, detail=deviation)


def adopt_earlier_messages(sender: object, *, supplies: Sequence[SupplyPoint], **kwargs: Any) -> None:
    """Receives `supplies_created`."""
    _recording.adopt(supplies, Rulebook.current())
