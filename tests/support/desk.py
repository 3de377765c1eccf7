"""A retailer with its staff, and the shortest honest way to do each thing to a case."""

from contextlib import contextmanager
from datetime import date, datetime, time
from functools import cache

from django.contrib.auth.hashers import PBKDF2PasswordHasher
from django.contrib.auth.models import Group, User
from django.db import transaction
from django.utils import timezone
from lxml import etree
from stdnum.es import dni

from portal.cases import roles, watch
from portal.cases.checks import Consent
from portal.cases.models import Case, Message
from portal.cases.moves import move
from portal.cnmc import ELECTRICITY, GAS, identifiers, packs
from portal.cnmc.calendar import MADRID
from portal.cnmc.node import Node
from portal.cnmc.writer import Header
from portal.demo import scripts
from portal.desk import jobs, setting_up
from portal.desk.models import Job
from portal.exchange import outbox
from portal.exchange.intake import Intake
from portal.phrases import say
from portal.requests import filing
from portal.requests.forms import request_forms
from portal.supplies.models import Customer, Distributor, Retailer, Setting, SupplyPoint
from portal.supplies.rulebook import Rulebook

# A Monday.
START = datetime(2026, 12, 21, 10, tzinfo=MADRID)
US, THEM = "4321", "1234"
PASSWORD = "una-clave-de-prueba"


def cups(number, code=THEM):
    return identifiers.complete_cups(f"{code}{number:012}") + "0F"


def nif(number):
    digits = str(99_000_000 + number)
    return digits + dni.calc_check_digit(digits)


def moment(day, hour=10):
    return datetime.combine(date.fromisoformat(day), time(hour), MADRID)


def xml(reply, *, process, code, cups, at=None, sector=ELECTRICITY, sender=THEM, to=US, sequence="01"):
    """A distributor's message."""
    at = moment(at) if isinstance(at, str) else at or timezone.now()
    process, code = reply.process or process, reply.code or code
    return scripts.compose(reply, Header(sector, sender, to, process, reply.step, code, cups, at, sequence))


@cache
def _schema(path):
    return etree.XMLSchema(etree.parse(path))


def valid(content, schema, folder=packs.BUNDLED.folder):
    """The message, once the official schema has accepted it without the product's help."""
    root = etree.fromstring(bytes(content))
    _schema(folder / f"{schema}.xsd").assertValid(root)
    return Node(root)


def fresh(row):
    return (Case if isinstance(row, Case) else type(row)).objects.get(pk=row.pk)


def terms(case):
    return {row.key: (row.party, row.due.isoformat(), row.outcome) for row in case.deadlines.all()}


def warnings(case):
    return " ".join(map(say, fresh(case).warnings))


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


class Desk:
    def __init__(self, clock):
        self.clock, self.count = clock, 0
        setting_up.create_rows()
        Retailer.objects.create(name="Comercializadora de Prueba", electricity_code=US, gas_code=US)
        self.viewer, self.clerk, self.supervisor = (
            self.user(role, role) for role in (roles.VIEWER, roles.CLERK, roles.SUPERVISOR)
        )
        self.distributor = Distributor.objects.for_code(ELECTRICITY, THEM)

    @property
    def rules(self):
        return Rulebook.current()

    def user(self, name, role):
        password = PBKDF2PasswordHasher().encode(PASSWORD, "salt", iterations=1)
        user = User.objects.create(username=name, email=f"{name}@example.com", password=password)
        user.groups.add(Group.objects.get(name=role))
        return user

    def set(self, **options):
        for key, value in options.items():
            assert Setting.objects.filter(key=key).update(value=value)

    def travel(self, day, hour=10):
        self.clock.move_to(moment(day, hour))

    def watch(self, day=None):
        if day:
            self.travel(day)
        return watch.watch(self.rules)

    def supply(self, sector=ELECTRICITY, *, code=THEM, customer=None, **fields):
        self.count += 1
        person = {"nif": nif(self.count), "first_name": "Iñigo", "surname": "Ejemplo", "phone": "600000001"}
        person["email"] = f"cliente{self.count}@example.com"
        contract = (
            {"tariff": "R1"} if sector == GAS else {"tariff": "018", "power_p1": 4600, "power_p2": 4600}
        )
        contract["cups"] = cups(self.count, code)[: 20 if sector == GAS else 22]
        return SupplyPoint.objects.create(
            sector=sector,
            customer=Customer.objects.create(**person | (customer or {})),
            distributor=Distributor.objects.for_code(sector, code),
            **contract | fields,
        )

    def take(self, *contents, name="mensaje.xml"):
        intake = Intake(self.rules)
        intake.take((name, content) for content in contents)
        return intake

    def arrives(self, reply, supply, process="D1", **header):
        """A message that the distributor sends unasked. Returns its case, if it has one."""
        self.count += 1
        header = {"code": f"9{self.count:011}", "cups": supply.cups, "sector": supply.sector} | header
        intake = self.take(xml(reply, process=process, **header))
        assert not intake.problems
        return Message.objects.latest("pk").case

    def answer(self, case, reply, **header):
        about = {"process": case.spec.code, "code": case.code, "cups": case.cups, "sector": case.spec.sector}
        return xml(reply, **about | header)

    def hear(self, case, *replies, **header):
        for reply in replies:
            assert not self.take(self.answer(case, reply, **header)).problems
        return fresh(case)

    def form(self, process, supply, parent=None, **values):
        return request_forms()[process].filled(values, rules=self.rules, supply=supply, parent=parent)

    def findings(self, process, supply, *, by=None, **values):
        """The level of each finding, by its code."""
        form = self.form(process, supply, **values)
        assert form.is_valid(), form.errors
        found = filing.trial(form.model, form.draft(), rules=self.rules, by=by or self.clerk)
        self.said = " ".join(map(str, found))
        return {finding.key: finding.level.name.lower() for finding in found}

    def draft(self, process, supply, *, by=None, **values):
        form = self.form(process, supply, **values)
        assert form.is_valid(), form.errors
        return filing.create_draft(form.model, form.draft(), rules=self.rules, by=by or self.clerk)

    def queue(self, process, supply, *, confirming=(), **values):
        consent = Consent("Comprobado.", confirming)
        draft = self.draft(process, supply, **values)
        return filing.submit(draft, rules=self.rules, by=self.clerk, consent=consent)

    def file(self, process, supply, **values):
        return self.deliver(self.queue(process, supply, **values))

    def do(self, case, action, *, by=None, **arguments):
        return move(case, action, rules=self.rules, by=by or self.clerk, **arguments)

    def deliver(self, case):
        for shipment in outbox.released_shipments(fresh(case).distributor, self.rules):
            for message in shipment.messages:
                valid(message.content, message.schema)
            outbox.confirm(shipment.messages, self.rules)
        return fresh(case)

    def sent(self, case, schema):
        return valid(case.messages.filter(schema=schema, direction="out").latest("pk").content, schema)

    def work(self):
        """Run the queued jobs, as the worker would. Returns the last."""
        for job in Job.objects.filter(status="queued").order_by("pk"):
            jobs.run.__wrapped__(job.pk)
        return Job.objects.latest("pk")
