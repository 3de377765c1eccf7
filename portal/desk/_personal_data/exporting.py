"""Everything that is held about one person, as a zip."""

import json
import shutil
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from typing import IO, Any

from django.contrib.auth.models import User
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.cases import _viewing_log, registry
from portal.cases.models import Case, Document, Event, Message
from portal.cnmc import reader
from portal.cnmc.calendar import DAY, day_of
from portal.contracts import _facts
from portal.contracts._record import Record
from portal.contracts._summing import Sum
from portal.contracts.models import Payment, Statement
from portal.desk._personal_data import documents, people, third_party
from portal.desk._personal_data.censoring import WITHHELD, Censor
from portal.desk.models import Mail
from portal.exchange import _mentions
from portal.phrases import say
from portal.supplies import _viewings
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook
from portal.text import safe_file_name

_Json = dict[str, Any]
# They stay with a supply point when its holder changes, but speak of whoever they were stated for.
_HOUSEHOLDS_FACTS = (*_facts.PROTECTIONS, _facts.ESSENTIAL_KIND, _facts.ESSENTIAL_UNTIL, _facts.MAIN_HOME)


def export(customer: Customer, target: IO[bytes], *, rules: Rulebook, by: User | None) -> None:
    """Write the zip, and record that in the log of views."""
    _viewings.note(by, [customer.pk], how=_viewings.EXPORTED, where="personal_data", now=rules.now)
    _viewings.try_to_catch_up()
    [person] = people.with_records([customer], rules)
    people.add_cases_and_messages([person])
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        _Writer(person, archive, rules).write()


def file_name(customer: Customer) -> str:
    return f"datos_personales_{customer.pk}.zip"


class _Writer:
    def __init__(self, person: people.Person, archive: zipfile.ZipFile, rules: Rulebook) -> None:
        self.person = person
        self.archive = archive
        self.rules = rules
        self.parts = list(third_party.parts_of(person))
        self.censor = Censor(person, named_in=[part.case for part in self.parts])
        self._written_documents: dict[int, _Json] = {}

    def write(self) -> None:
        person = self.person
        customer = person.customer
        viewings = _viewings.of_customers([customer.pk]).select_related("user").order_by("at")
        sections: list[tuple[str, object]] = [
            ("customer", _customer(customer)),
            ("supply_points", [self._supply(record) for record in person.records.values()]),
            ("payments", [_payment(payment) for payment in person.payments]),
            ("cases", [self._case(case) for case in person.cases]),
            (
                "other_messages",
                [self._message(message, with_links=False) for message in person.loose_messages],
            ),
            ("emails", list(self._mails())),
            ("named_by_others", [_part(each) for each in self.parts]),
            (
                "views_and_exports",
                [
                    {"at": each.at, "user": each.user, "how": each.how, "where": _viewing_log.place_of(each)}
                    for each in viewings
                ],
            ),
            ("withheld", [_withheld(doubt) for doubt in self._doubts()]),
            *((name, self._without_doubts(data)) for name, data in registry._personal_data(customer)),
        ]
        for name, data in sections:
            plain = json.loads(json.dumps(data, default=_as_text))
            text = json.dumps(self.censor.data(plain), ensure_ascii=False, indent=2)
            self.archive.writestr(f"{safe_file_name(name)}.json", text.encode(errors="replace"))
        self.archive.writestr("README.txt", self._explanation())

    def _doubts(self) -> list[people.Doubt]:
        person = self.person
        doubts = [*person.doubts, *person.others_doubts]
        for record in person.records.values():
            for payment in record.supply.payments.exclude(customer=person.customer):
                if person.holds(record, payment.day) and people.is_in_anothers_contract(payment, record):
                    doubts.append(people.Doubt(payment, payment.day, {payment.customer_id}))
        return sorted(doubts, key=lambda doubt: doubt.day)

    def _without_doubts(self, section: object) -> object:
        """An app's section, which repeats what is filed under them, rightly or not."""
        if not isinstance(section, list):
            return section
        return [WITHHELD if self._is_in_doubt(entry) else entry for entry in section]

    def _is_in_doubt(self, entry: object) -> bool:
        """Whether it tells of something withheld, or of a time when the supply point was not theirs."""
        person = self.person
        text = json.dumps(entry, default=_as_text, ensure_ascii=False)
        for doubt in person.doubts:
            mark = doubt.about.code if isinstance(doubt.about, Case) else doubt.about.reference
            if mark and json.dumps(mark, ensure_ascii=False) in text:
                return True
        at = entry.get("at") if isinstance(entry, dict) else None
        if not isinstance(at, datetime) or any(case.code and case.code in text for case in person.cases):
            return False
        day = day_of(at)
        for cups20, record in person.records.items():
            if cups20 in text and not person.is_concerned(cups20, day):
                is_long_after = person.holds(record, day)
                return is_long_after or people.was_holder_revised(record, day, since=at)
        return False

    def _explanation(self) -> str:
        text = _(
            "The personal data that %(retailer)s held about %(customer)s on %(day)s. Each JSON file is one "
            "subject. The folders hold the messages exchanged with distributors, and the documents. "
            "%(mark)s stands for another person's data. A document that is about other people too is "
            "listed and not included."
        )
        values = {"retailer": self.rules.retailer, "customer": self.person.customer, "mark": WITHHELD}
        return text % (values | {"day": f"{self.rules.today:%d/%m/%Y}"}) + "\n"

    def _supply(self, record: Record) -> _Json:
        """A former holder gets it as it stood on their last day."""
        person = self.person
        supply = record.supply
        contracts = person.contracts_on(record)
        ends = [contract.end_date - DAY for contract in contracts if contract.end_date]
        last_day = record.day if supply.customer_id == person.customer.pk else max(ends, default=None)
        statements = [each for each in record.statements if self._is_theirs(each, record)]
        return {
            "cups": supply.cups,
            "sector": supply.sector,
            "distributor": supply.distributor,
            "contracts": [{"start_date": each.start_date, "end_date": each.end_date} for each in contracts],
            "facts_date": last_day,
            "facts": _facts_on(last_day, record, statements) if last_day else {},
            "statements": [_statement(each) for each in sorted(statements, key=lambda each: each.learnt_at)],
            "milestones": [
                {"date": change.day, "text": say(change.text)}
                for change in supply.changes.all()
                if person.is_concerned(supply.cups20, change.day)
            ],
        }

    def _is_theirs(self, statement: Statement, record: Record) -> bool:
        """What is said of a supply point long after they left is about whoever lives there by then."""
        if statement.customer_id:
            return self.person.is_subject_of(statement, record)
        return self.person.is_concerned(record.supply.cups20, statement.start_date or date.min)

    def _case(self, case: Case) -> _Json:
        shared = set(registry._shared_documents(case))
        attached = [self._document(each, is_shared=each.token in shared) for each in documents.of_case(case)]
        is_about_an_installation = _mentions.is_cups(case.group[:20])  # a CAU starts with a CUPS
        # A link would hand over a collective's papers, or the document that is withheld.
        with_links = not (is_about_an_installation or shared or any("withheld" in each for each in attached))
        messages = case.messages.filter(erased_at=None).order_by("pk")
        described = {
            "process": case.process,
            "code": case.code,
            "title": case.title,
            "subject": case.topic_label,
            "cups": case.cups,
            "distributor": case.distributor,
            "distributors_reference": case.reference,
            "state": case.state_label,
            "opened_at": case.opened_at,
            "closed_at": case.closed_at,
            "warnings": [say(warning) for warning in case.warnings],
            "form_values": _in_words(case.data.get("values", {})),
            "facts": _in_words({key: value for key, value in case.data.items() if key != "values"}),
            "timeline": [_event(event) for event in case.events.select_related("user").order_by("pk")],
            "deadlines": [
                {"name": say(each.name), "party": each.party, "due": each.due, "outcome": each.outcome}
                for each in case.deadlines.all()
            ],
            "messages": [
                self._message(message, with_links=with_links)
                for message in messages
                if not self._was_for_another_holder(message)
            ],
            "documents": attached,
        }
        return self.censor.data(described, with_links=with_links)

    def _was_for_another_holder(self, message: Message) -> bool:
        if message.delivery != Message.Delivery.WITHDRAWN:
            return False
        named = _mentions.in_bytes(bytes(message.content))
        return self.censor.names_others(named) and not named & self.person.nifs

    def _message(self, message: Message, *, with_links: bool) -> _Json:
        """Under a name of ours, since the file that it came in may be named after someone else."""
        name = safe_file_name(f"{message.process}_{message.code}_{message.step}_{message.pk}.xml")
        described: _Json = {
            "process": message.process,
            "step": message.step,
            "code": message.code,
            "cups": message.cups20,
            "direction": message.direction,
            "delivery": message.delivery,
            "issued_at": message.issued_at,
        }
        try:
            content = self.censor.xml(bytes(message.content), with_links=with_links)
        except reader.Unreadable as error:
            return described | {"withheld": str(error)}
        self.archive.writestr(f"messages/{name}", content)
        return described | {"file": f"messages/{name}"}

    def _document(self, document: Document, *, is_shared: bool) -> _Json:
        if document.pk not in self._written_documents:
            described = {"name": document.name, "uploaded_at": document.uploaded_at}
            try:
                described |= self._write_document(document, is_shared=is_shared)
            except FileNotFoundError:
                described["withheld"] = _("Its file is missing.")
            self._written_documents[document.pk] = described
        return self._written_documents[document.pk]

    def _write_document(self, document: Document, *, is_shared: bool) -> _Json:
        with document.file.open("rb") as file:
            if is_shared or self.censor.names_others(_mentions.in_stream(file)):
                return {"withheld": _("It is about other people too.")}
            file.seek(0)
            name = f"documents/{document.pk}_{safe_file_name(self.censor.text(document.name))}"
            with self.archive.open(name, "w") as member:
                shutil.copyfileobj(file, member)
        return {"file": name}

    def _mails(self) -> Iterator[_Json]:
        """Those to customers. One that answered a third party's claim is that person's."""
        for case in self.person.cases:
            values = case.data.get("values", {})
            is_third_partys = self.censor.is_someone_else(values.get("claimant_nif"))
            mails = Mail.objects.filter(case=case.pk).exclude(notice="").order_by("pk")
            if not is_third_partys:
                yield from (_mail(mail, case) for mail in mails)


def _mail(mail: Mail, case: Case) -> _Json:
    return {
        "case": str(case),
        "at": mail.created_at,
        "recipient": mail.recipient,
        "subject": mail.subject,
        "text": mail.body,
        "status": mail.status,
    }


def _part(part: third_party.Part) -> _Json:
    """The rest of that case is its holder's."""
    case = part.case
    mails = Mail.objects.filter(case=case.pk, recipient__in=part.addresses).exclude(notice="").order_by("pk")
    return {
        "process": case.process,
        "code": case.code,
        "opened_at": case.opened_at,
        "form_values": part.details,
        "emails": [_mail(mail, case) for mail in mails],
    }


def _customer(customer: Customer) -> _Json:
    history = customer.statements.filter(supply=None).select_related("user").order_by("learnt_at")
    columns = ("nif", "other_document", *_facts.NAME_PARTS, "phone", "email", "erased_at")
    return {name: getattr(customer, name) for name in columns} | {"history": list(map(_statement, history))}


def _statement(statement: Statement) -> _Json:
    return {
        "learnt_at": statement.learnt_at,
        "in_force_from": statement.start_date,
        "source": statement.get_source_display(),
        "request": statement.origin,
        "user": statement.user,
        "facts": _without_ids(statement.facts),
        "reason": statement.reason,
    }


def _facts_on(day: date, record: Record, theirs: list[Statement]) -> _facts.Facts:
    """Where others have lived too, a household's fact is given only as it was stated for this person.

    The rest are withheld whatever their value, so that the mark itself tells nothing.
    """
    facts = _without_ids(record.sum.facts(day))
    if len(theirs) == len(record.statements):
        return facts
    own = Sum(theirs)
    return facts | {
        fact: own.verdict(fact, day).value if fact in own.words else WITHHELD for fact in _HOUSEHOLDS_FACTS
    }


def _withheld(doubt: people.Doubt) -> _Json:
    return {
        "what": "case" if isinstance(doubt.about, Case) else "payment",
        "date": doubt.day,
        "withheld": _("It may be another person's."),
    }


def _without_ids(facts: _facts.Facts) -> _facts.Facts:
    return {fact: value for fact, value in facts.items() if fact not in (_facts.HOLDER, _facts.DISTRIBUTOR)}


def _payment(payment: Payment) -> _Json:
    return {
        "cups": payment.supply.cups,
        "paid_at": payment.when,
        "reference": payment.reference,
        "recorded_at": payment.recorded_at,
        "user": payment.user,
        "voided_at": payment.voided_at,
        "void_reason": payment.void_reason,
    }


def _event(event: Event) -> _Json:
    return {
        "at": event.at,
        "user": event.user,
        "text": say(event.headline),
        "details": [say(detail) for detail in event.details],
    }


def _in_words(value: Any) -> Any:
    """With each phrase as its sentence."""
    if isinstance(value, list):
        return [_in_words(item) for item in value]
    if not isinstance(value, dict):
        return value
    if {"text", "values"} <= value.keys():
        return say(value)  # type: ignore[arg-type]
    return {key: _in_words(item) for key, item in value.items()}


def _as_text(value: object) -> str:
    if isinstance(value, datetime):
        return timezone.localtime(value).isoformat(timespec="seconds")
    return value.isoformat() if isinstance(value, date) else str(value)
