"""Importing a list of customers and supply points into the record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import IO

from django.contrib.auth.models import User
from django.db import transaction

from portal.cnmc import ELECTRICITY
from portal.contracts import _customers, _facts, _glancing, _listing, _record
from portal.contracts._changes import Change, Changes
from portal.contracts._facts import HOLDER, NAME, NIF, TERMS, UNSAID, Facts
from portal.contracts._record import Record
from portal.contracts._weighing import Verdict
from portal.contracts._words import SYSTEMS, Source
from portal.contracts.models import Statement
from portal.inserting import insert
from portal.phrases import Phrase, phrase
from portal.supplies import _headers, lists
from portal.supplies.lists import _Entry
from portal.supplies.models import Customer, CustomerWord, Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Row, Sheet
from portal.supplies.sheets.cells import as_text
from portal.supplies.signals import supplies_created

BATCH = 500


@dataclass
class SupplyImport:
    """What an import did, or in a dry run would do, and what it could not do."""

    header: list[str] = field(default_factory=list)
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    notes: list[Phrase] = field(default_factory=list)
    bad_rows: list[tuple[Row, Phrase]] = field(default_factory=list)
    # Why the file could not be read to its end, if so.
    stopped: Phrase | None = None
    # Changes of holder come first, and then those of protection.
    changes: list[Change] = field(default_factory=list)
    # For each title of the header: the column that it was read as, or "", and its first value.
    columns: list[tuple[str, str, str]] = field(default_factory=list)
    dry_run: bool = False

    @property
    def summary(self) -> Phrase:
        counts = {
            "created": self.created,
            "updated": self.updated,
            "unchanged": self.unchanged,
            "bad": len(self.bad_rows),
        }
        if self.dry_run:
            return phrase(
                "Nothing has changed yet. To create: %(created)s. To update: %(updated)s. Unchanged: "
                "%(unchanged)s. Bad rows: %(bad)s.",
                **counts,
            )
        return phrase(
            "Supply points created: %(created)s. Updated: %(updated)s. Unchanged: %(unchanged)s. Bad "
            "rows: %(bad)s.",
            **counts,
        )


def import_supplies(
    file: IO[bytes],
    *,
    progress: Callable[[int], None] = lambda done: None,
    dry_run: bool = False,
    rules: Rulebook | None = None,
    by: User | None = None,
) -> SupplyImport:
    """Stores the good rows, a batch to a transaction, and reports the bad ones.

    A dry run does the very same, and rolls each batch back.
    """
    sheet = Sheet(file, _headers.columns_in_use())
    reader = lists._ListReader(sheet)
    result = SupplyImport(header=sheet.header, bad_rows=reader.bad_rows, dry_run=dry_run)
    importer = _Importer(reader, result, rules or Rulebook.current(), by)
    if not dry_run:
        _record.catch_up(importer.rules)
    entries = reader.entries()
    while batch := list(islice(entries, BATCH)):
        with transaction.atomic():
            importer.take(batch)
            transaction.set_rollback(dry_run)
        progress(batch[-1].row.number)
    result.bad_rows.sort(key=lambda bad: bad[0].number)
    result.stopped = reader.stopped
    result.changes = importer.changes.in_order()
    result.notes = [*importer.changes.notes(), *sheet.notes, *reader.notes(), *importer.notes()]
    samples = [*map(as_text, reader.first_cells), *[""] * len(result.header)]
    result.columns = list(zip(result.header, sheet.names, samples, strict=False))
    return result


@transaction.atomic
def _import_supply(row: Row, *, rules: Rulebook, by: User | None) -> SupplyImport:
    """One row of a list, by itself. Raises `BadCell`, and then stores nothing."""
    reader = lists._ListReader([row])
    result = SupplyImport()
    importer = _Importer(reader, result, rules, by)
    entries = list(reader.entries())
    if entries and (stored := SupplyPoint.objects.filter(cups20=entries[0].cups20).first()):
        _record.catch_up(rules, only=stored.pk)
    importer.take(entries)
    if reader.last_error:
        raise reader.last_error
    result.changes = importer.changes.in_order()
    result.notes = [*reader.notes(), *importer.notes()]
    return result


class _Importer:
    def __init__(
        self, reader: lists._ListReader, result: SupplyImport, rules: Rulebook, by: User | None
    ) -> None:
        self.reader = reader
        self.result = result
        self.rules = rules
        self.by = by
        self.changes = Changes()
        self._known_distributors = set(Distributor.objects.values_list("pk", flat=True))
        self._new_distributors: set[str] = set()
        self._guessed = lists._Rows()
        self._with_former_nif = lists._Rows()

    def notes(self) -> list[Phrase]:
        notes = []
        if self._guessed.count:
            notes.append(
                phrase(
                    "Names whose split into first name and surnames is a guess: %(count)s (row %(rows)s). "
                    "The list of supply points has a filter for them.",
                    count=self._guessed.count,
                    rows=self._guessed,
                )
            )
        if self._with_former_nif.count:
            notes.append(
                phrase(
                    "The NIF was corrected in the portal, and the list still has the former one: "
                    "row %(rows)s.",
                    rows=self._with_former_nif,
                )
            )
        if self._new_distributors:
            names = ", ".join(sorted(self._new_distributors))
            notes.append(phrase("New distributors, with the manual channel: %(names)s.", names=names))
        return notes

    def take(self, batch: Sequence[_Entry]) -> None:
        # Not kept between batches, since a dry run rolls back the distributors that it creates.
        self._distributor_id = cache(self._find_distributor)
        glances = _glancing.stored_rows(batch)
        to_read = []
        # Once one row may change a customer, each later row of theirs has the last word.
        nifs = set()
        for entry in batch:
            glance = glances.get(entry.cups20)
            if (
                glance
                and entry.nif not in nifs
                and _glancing.says_the_same(entry, glance, self._distributor_id)
            ):
                self.result.unchanged += 1
            else:
                to_read.append(entry)
                nifs.add(entry.nif)
        if to_read:
            known_ids = [glances[entry.cups20]["pk"] for entry in to_read if entry.cups20 in glances]
            self._read(to_read, known_ids)

    def _find_distributor(self, sector: str, code: str) -> int:
        distributor = Distributor.objects.for_code(sector, code)
        if distributor.pk not in self._known_distributors:
            self._new_distributors.add(distributor.name)
        return distributor.pk

    def _read(self, entries: Sequence[_Entry], known_ids: list[int]) -> None:
        records = {record.supply.cups20: record for record in _record.locked(known_ids, self.rules)}
        corrected_nifs = _corrected_nifs([record.supply.customer_id for record in records.values()])
        good = []
        for entry in entries:
            if record := records.get(entry.cups20):
                self._follow_corrected_nif(entry, record, corrected_nifs)
            try:
                good.append((entry, self._facts_of(entry, records.get(entry.cups20))))
            except BadCell as error:
                self.reader.refuse(entry.row, error)
        customers = self._customers([entry for entry, _said in good])
        first_details = _first_details(list(customers.values()))
        new = []
        known = []
        for entry, facts in good:
            customer = customers[entry.nif]
            details = _listing.listed_details(entry, _facts.of_customer(customer)[NAME])
            listed = _listing.Listed(facts | {HOLDER: customer.pk}, details, entry.start_date, by=self.by)
            if record := records.get(entry.cups20):
                self._update(entry, record, listed, customer, first_details.get(customer.pk, {}))
                known.append(record)
            else:
                last_listed = _facts.of_customer(customer) | first_details.get(customer.pk, {})
                self._change_customer(entry, customer, _facts.differing(details, last_listed))
                new.append((entry, listed))
        _record.store(known)
        self._create(new)

    def _follow_corrected_nif(
        self, entry: _Entry, record: Record, corrected: dict[tuple[int, str], str]
    ) -> None:
        """A row that still has the NIF which a clerk corrected names the same holder, not a new one."""
        present = corrected.get((record.supply.customer_id, entry.nif))
        if present and not _listing.gives_new_start(record, entry.start_date):
            entry.nif = present
            self._with_former_nif.add(entry.row)

    def _facts_of(self, entry: _Entry, record: Record | None) -> Facts:
        """All that the row says of the supply point but its holder. Raises `BadCell`."""
        sector = entry.sector or (record.supply.sector if record else ELECTRICITY)
        facts: Facts = dict(entry.supply)
        is_same_sector = record and record.supply.sector == sector
        known_terms = record.verdict(TERMS) if record and is_same_sector else Verdict(UNSAID[TERMS])
        if terms := _listing.listed_terms(entry, known_terms, sector=sector):
            facts[TERMS] = terms
        if entry.distributor_code or not record:
            facts[_facts.DISTRIBUTOR] = self._distributor_id(
                sector, entry.distributor_code or entry.cups[2:6]
            )
        return facts

    def _customers(self, entries: Sequence[_Entry]) -> dict[str, Customer]:
        """By NIF, with the unknown ones created."""
        stored = Customer.objects.select_for_update(no_key=True).filter(
            nif__in=[entry.nif for entry in entries]
        )
        customers = {customer.nif: customer for customer in stored.order_by("pk")}
        new = []
        for entry in entries:
            if entry.nif not in customers:
                customer = Customer(nif=entry.nif, name_is_guess=entry.name.is_guess, **entry.contact)
                _facts.give_customer(customer, {NAME: entry.name[:4]})
                customers[entry.nif] = customer
                new.append(customer)
                if entry.name.is_guess:
                    self._guessed.add(entry.row)
        insert(new)
        CustomerWord.index(new)
        return customers

    def _change_customer(self, entry: _Entry, customer: Customer, details: Facts) -> None:
        is_guess = entry.name.is_guess
        changed = _customers.change(
            customer, details, source=Source.LIST, rules=self.rules, by=self.by, name_is_guess=is_guess
        )
        if NAME in changed and is_guess:
            self._guessed.add(entry.row)

    def _update(
        self, entry: _Entry, record: Record, listed: _listing.Listed, customer: Customer, first_details: Facts
    ) -> None:
        supply = record.supply
        before = record.facts() | _facts.of_customer(customer)
        disputed_before = record.disputed()
        said_before = len(record.statements)
        is_prospect = supply.status == SupplyPoint.Status.PROSPECT
        listed.may_be_ours = not (
            entry.status or (is_prospect and supply.cases.filter(is_open=True).exists())
        )

        stored_details = _facts.of_customer(customer) | first_details
        details = _listing.add_news(record, listed, stored_details=stored_details)
        self._change_customer(entry, customer, details)
        unrecorded = {"cups": max(supply.cups, entry.cups, key=len), "sector": entry.sector or supply.sector}
        if columns := _record.give(supply, unrecorded):
            SupplyPoint.objects.filter(pk=supply.pk).update(**columns)

        after = record.facts() | _facts.of_customer(customer)
        said = listed.facts | listed.details
        record.matches_list = all(_facts.agree(fact, value, after[fact]) for fact, value in said.items())
        added = record.statements[said_before:]
        is_changed = self.changes.compare(entry.row, record, before, after, disputed_before, added)
        if is_changed or columns:
            self.result.updated += 1
        else:
            self.result.unchanged += 1

    def _create(self, new: Sequence[tuple[_Entry, _listing.Listed]]) -> None:
        supplies = []
        for entry, listed in new:
            is_to_come = listed.start_date and listed.start_date > self.rules.today
            listed.first_status = entry.status or _facts.ACTIVE
            status = _facts.PROSPECT if is_to_come else listed.first_status
            columns = _facts.as_columns(UNSAID | listed.facts | {_facts.STATUS: status})
            sector = entry.sector or ELECTRICITY
            supplies.append(SupplyPoint(cups=entry.cups, cups20=entry.cups20, sector=sector, **columns))
        insert(supplies)
        records = [Record(supply, [], None, self.rules) for supply in supplies]
        for record, (entry, listed) in zip(records, new, strict=True):
            _listing.open_record(record, listed)
            self.changes.add_new(entry.row, record, listed.details[NAME], entry.nif)
        _record.store(records, quietly=True)
        supplies_created.send(SupplyPoint, supplies=supplies)
        self.result.created += len(supplies)


def _first_details(customers: Sequence[Customer]) -> dict[int, Facts]:
    """By id: the details of those that have been changed, as our systems last had them."""
    details: dict[int, Facts] = {}
    changes = Statement.objects.filter(customer__in=customers, supply=None, source__in=SYSTEMS)
    for customer_id, facts in changes.order_by("learnt_at").values_list("customer", "facts"):
        details.setdefault(customer_id, {}).update(facts)
    return details


def _corrected_nifs(customer_ids: Sequence[int]) -> dict[tuple[int, str], str]:
    """The present NIF, by the customer's id and each NIF that they had before."""
    changes = Statement.objects.filter(customer__in=customer_ids, supply=None)
    return {
        (customer_id, facts[NIF]): present
        for customer_id, facts, present in changes.values_list("customer", "facts", "customer__nif")
        if facts.get(NIF, present) != present
    }
