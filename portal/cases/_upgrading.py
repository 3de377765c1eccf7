"""Building the contract record of a desk that was stored without one. It changes no stored value.

It runs after the migrations and not as one, since it needs today's reading of the messages. A migration
leaves a counter, which says how far it has got, so that an interrupted upgrade goes on from there.
"""

from collections import defaultdict
from collections.abc import Sequence

from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from portal.cases import _recording
from portal.cases._recording import Telling
from portal.cases.models import Counter
from portal.cnmc.calendar import start_of
from portal.cnmc.node import parse_moment
from portal.contracts import _facts, _record
from portal.contracts._facts import ACTIVE, CUT, ENDED, LEAVING, PROSPECT, STATUS
from portal.contracts._programs import STATED_BY
from portal.contracts._record import Record
from portal.contracts._words import Source
from portal.contracts.models import Statement, Summary
from portal.supplies.models import SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.signals import supply_protected

COUNTER = "contract record"
_SET_BY_HAND = "admin "


def after_migrating(sender: object, **kwargs: object) -> None:
    """Receives `post_migrate`."""
    if is_asked_for(COUNTER):
        build(Rulebook.current())


def is_asked_for(counter: str) -> bool:
    """Whether a migration left it, and all have run: `post_migrate` also follows a part, or a flush."""
    if Counter._meta.db_table not in connection.introspection.table_names():
        return False
    if not Counter.objects.filter(name=counter).exists():
        return False
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def build(rules: Rulebook) -> None:
    while True:
        with transaction.atomic():
            counter = Counter.locked(COUNTER)
            following = SupplyPoint.objects.filter(pk__gt=counter.value).order_by("pk")
            batch = dict(following.values_list("cups20", "pk")[: _record.BATCH])
            if not batch:
                counter.delete()
                return
            _build_batch(batch, rules)
            counter.value = max(batch.values())
            counter.save()


def _build_batch(ids_by_cups: dict[str, int], rules: Rulebook) -> None:
    """A row with no message or milestone is left alone. It becomes a statement when anything is said."""
    tellings = _recording.stored_tellings(ids_by_cups)
    milestones = defaultdict(list)
    for change in SupplyChange.objects.filter(supply__in=ids_by_cups.values(), kind__in=STATED_BY):
        milestones[change.supply_id].append(change)
    wanted = {ids_by_cups[cups20] for cups20 in tellings} | milestones.keys()
    has_record = Summary.objects.filter(supply__in=wanted).values_list("supply", flat=True)
    supplies = SupplyPoint.objects.select_for_update().filter(pk__in=wanted - set(has_record))
    records = [Record(supply, [], None, rules) for supply in supplies.order_by("pk")]
    for record in records:
        _rebuild(record, tellings.get(record.supply.cups20, []), milestones[record.supply.pk])
    _record.store(records, quietly=True, keep_rows=True)
    heard = [(record, told) for record in records for told in tellings.get(record.supply.cups20, [])]
    _recording.announce_activations(heard, is_upgrade=True)
    for record in records:
        disputed = record.disputed()
        if any(fact in disputed and not getattr(record.supply, fact) for fact in _facts.PROTECTIONS):
            supply_protected.send(SupplyPoint, supply=record.supply, warn=False)


def _rebuild(record: Record, tellings: Sequence[Telling], milestones: Sequence[SupplyChange]) -> None:
    stored = _facts.of_supply(record.supply)
    for told in tellings:
        _recording.add(record, told, learnt_at=told.message.stored_at)
    for change in milestones:
        _add_milestone(record, change, tellings)
    earliest = min((statement.learnt_at for statement in record.statements), default=record.rules.now)
    first = Statement(source=Source.STORED, facts=_before_the_messages(record, stored))
    record.add([first], learnt_at=earliest - _record.INSTANT)

    summed = _facts.of_supply(record.row(record.facts()))
    kept = {fact: value for fact, value in stored.items() if _contradicts(fact, value, summed[fact])}
    if stored[STATUS] != ACTIVE or summed[STATUS] != ACTIVE:  # then a row does not say whether it is cut
        kept.pop(CUT, None)
    kept.pop(_facts.ESSENTIAL_UNTIL, None)
    if (stored[_facts.ESSENTIAL_UNTIL] or "") >= record.day.isoformat():  # it is protected either way
        kept.pop(_facts.ESSENTIAL, None)
    record.say(Source.KEPT, kept)
    record.matches_list = True


def _contradicts(fact: str, stored: object, summed: object) -> bool:
    """A blank is no disagreement: the row gains the distributor's value with its next statement."""
    if fact in (_facts.BILLING_PERIOD, _facts.CONTRACT_TYPE) and stored == _facts.UNSAID[fact]:
        return False
    return not _facts.agree(fact, stored, summed) if fact == _facts.TERMS else stored != summed


def _before_the_messages(record: Record, stored: _facts.Facts) -> _facts.Facts:
    """The row, less what the messages are known to have done to it."""
    facts = _facts.only_said(stored)
    said = record.sum.words
    if statuses := said.get(STATUS):
        first = min(statuses, key=lambda word: word.start)
        facts[STATUS] = ACTIVE if first.value == ENDED else PROSPECT
    for fact in (CUT, LEAVING):
        if fact in said:
            facts.pop(fact, None)
    return facts


def _add_milestone(record: Record, change: SupplyChange, tellings: Sequence[Telling]) -> None:
    """Only these tell of cuts and of a supervisor's word. The rest repeat a message."""
    facts = STATED_BY[change.kind]
    statement = Statement(facts=facts, start_date=change.day)
    if change.source.startswith(_SET_BY_HAND):
        statement.source = Source.SUPERVISOR
        statement.facts = facts | {LEAVING: _facts.CALLS_OFF_ALL}
        moment = parse_moment(change.source.removeprefix(_SET_BY_HAND))
        record.add([statement], learnt_at=moment or start_of(change.day))
        return
    code = change.source.rpartition(" ")[2]
    same_request = [each for told in tellings if told.message.code == code for each in told.statements]
    if STATUS in facts and any(STATUS in each.facts for each in same_request):
        return
    statement.source = Source.DISTRIBUTOR
    statement.origin = change.source
    statement.step = change.kind
    record.add([statement], learnt_at=min(start_of(change.day), record.rules.now))
