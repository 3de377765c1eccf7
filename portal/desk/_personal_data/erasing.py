"""Previewing and doing the erasure.

Each person goes in one short transaction, which first looks at them again. What several people share, and
what lies on the disk, goes afterwards and is found from the marks in the tables. So a run that is interrupted
leaves nobody half erased, and the next run finishes its work.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from portal import _turns
from portal.cases.models import Case, Counter
from portal.contracts.models import Statement
from portal.contracts.signals import _personal_data_erased
from portal.desk._personal_data import compacting, documents, erasing_cases, erasing_records, files, retention
from portal.desk._personal_data.erasing_jobs import FinishedJobs
from portal.desk._personal_data.people import Person
from portal.desk._personal_data.retention import Assessment
from portal.phrases import Phrase, phrase
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.models._personal_data import Erasure
from portal.supplies.rulebook import Rulebook

_ASSESSED_AT_ONCE = 200
_Report = Callable[[int], None]


@dataclass
class Outcome:
    entry: Erasure
    # Why each was kept back, by the customer's id.
    kept: dict[int, list[Phrase]] = field(default_factory=dict)
    is_compacted: bool = True

    @property
    def summary(self) -> list[Phrase]:
        counts = phrase(
            "Customers erased: %(customers)s, with %(cases)s cases and %(messages)s messages. "
            "Kept back: %(kept)s.",
            customers=self.entry.customers,
            cases=self.entry.cases,
            messages=self.entry.messages,
            kept=len(self.kept),
        )
        traces = phrase(
            "The database's free space may still hold traces. At a quiet time, run "
            "“atr-portal erase_personal_data --compact”."
        )
        return [counts] if self.is_compacted else [counts, traces]


@dataclass(frozen=True)
class _Shared:
    """What may be about several people, and is too slow to look through for each."""

    unused_files: files.UnusedFiles
    jobs: FinishedJobs
    document_users: documents.Users


def preview(rules: Rulebook, progress: _Report = lambda done: None) -> Iterator[Assessment]:
    """Everyone who is due, kept back or not. It writes nothing, and raises `ErasureIsOff`."""
    retention.cutoff(rules)
    return _assessed(retention.former_holder_ids(), files.UnusedFiles(), rules, progress)


def _assessed(
    customer_ids: list[int], unused: files.UnusedFiles, rules: Rulebook, progress: _Report
) -> Iterator[Assessment]:
    for start in range(0, len(customer_ids), _ASSESSED_AT_ONCE):
        progress(start)
        for assessment in retention.assess(customer_ids[start : start + _ASSESSED_AT_ONCE], unused, rules):
            yield assessment
            progress(start)


def describe(assessment: Assessment) -> list[Phrase]:
    """What a preview says of one person."""
    if assessment.obstacles:
        return [phrase("Kept back."), *assessment.obstacles]
    person = assessment.person
    return [
        phrase(
            "To be erased. Their last contract ended on %(day)s. Supply points: %(supplies)s. "
            "Cases: %(cases)s.",
            day=assessment.end_date,
            supplies=len(person.records),
            cases=len(person.cases) + len(person.doubtful_cases),
        )
    ]


def preview_summary(*, due: int, kept: int, rules: Rulebook) -> list[Phrase]:
    counts = phrase(
        "Nothing has been erased yet. Of the customers with a contract that ended before %(day)s, "
        "to be erased: %(due)s; kept back: %(kept)s.",
        day=retention.cutoff(rules),
        due=due,
        kept=kept,
    )
    abandoned = documents.abandoned_ids(retention.cutoff(rules))
    if not abandoned:
        return [counts]
    uploads = phrase(
        "An erasure also deletes the files that were uploaded before that day and that no case attaches: "
        "%(count)s.",
        count=len(abandoned),
    )
    return [counts, uploads]


def erase(
    *,
    rules: Rulebook,
    by: User | None,
    only: Iterable[int] | None = None,
    compact: bool = False,
    progress: _Report = lambda done: None,
) -> Outcome:
    """Erase everyone who is due, or those of them that a preview listed. Raises `ErasureIsOff`.

    `compact` rewrites SQLite's file even if it is large.
    """
    due_before = retention.cutoff(rules)
    customer_ids = retention.former_holder_ids() if only is None else sorted(only)
    outcome = Outcome(Erasure.objects.create(started_at=rules.now, user=by, cutoff_date=due_before))
    shared = _Shared(files.UnusedFiles(), FinishedJobs(set(customer_ids)), documents.Users())
    with compacting.overwriting():
        for assessment in _assessed(customer_ids, shared.unused_files, rules, progress):
            customer_id = assessment.person.customer.pk
            obstacles = assessment.obstacles or _erase_if_still_due(customer_id, outcome.entry, shared, rules)
            if obstacles:
                outcome.kept[customer_id] = obstacles
        files.erase_carriers(rules)
        files.remove_from_the_disk()
        erasing_cases.erase_abandoned_documents(due_before, rules.now)
        erasing_cases.remove_documents()
        erasing_cases.erase_from_digests()
    outcome.entry.finished_at = timezone.now()
    outcome.entry.save(update_fields=["finished_at"])
    outcome.is_compacted = compacting.compact(however_large=compact)
    return outcome


def _erase_if_still_due(customer_id: int, entry: Erasure, shared: _Shared, rules: Rulebook) -> list[Phrase]:
    """Returns what has come in the way since they were assessed."""
    _turns.give_way()
    with transaction.atomic():
        _lock(customer_id)
        for assessment in retention.assess([customer_id], shared.unused_files, rules):
            if assessment.obstacles:
                return assessment.obstacles
            shared.jobs.erase(assessment.person)
            files.erase([file.pk for file in shared.unused_files.about(assessment.person)], rules.now)
            _erase_person(assessment.person, entry, shared.document_users, rules)
    return []


def _lock(customer_id: int) -> None:
    """In the order in which the intake and the moves take these locks."""
    Counter.locked("intake")
    named_in = Statement.objects.filter(customer=customer_id, supply__isnull=False).values_list("supply")
    held = SupplyPoint.objects.filter(customer=customer_id).values_list("pk")
    supply_ids = [pk for (pk,) in (*named_in, *held)]
    for rows in (
        SupplyPoint.objects.filter(pk__in=supply_ids),
        Customer.objects.filter(pk=customer_id),
        Case.objects.filter(contract_holder=customer_id),
    ):
        list(rows.select_for_update().order_by("pk").values_list("pk"))


def _erase_person(person: Person, entry: Erasure, document_users: documents.Users, rules: Rulebook) -> None:
    customer = person.customer
    # With nothing in the way, whoever else these may belong to is due as well.
    person.cases += person.doubtful_cases
    entry.messages += erasing_cases.erase(person, document_users, rules.now)
    entry.cases += len(person.cases)
    entry.customers += 0 if customer.erased_at else 1
    entry.save(update_fields=["customers", "cases", "messages"])
    erasing_records.erase(person, rules)
    erasing_cases.forget_in_admin_log(Customer, [customer.pk])
    _personal_data_erased.send(
        Customer, customer_ids=[customer.pk], case_ids=[case.pk for case in person.cases]
    )
