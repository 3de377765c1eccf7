"""The demo's invented desk. Every case is played through the real forms, outbox and intake."""

import io
import random
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.contrib.auth.models import Group, User
from django.db import transaction
from stdnum.es import dni

from portal.cases import roles, watch
from portal.cases._search import indexing
from portal.cases.models import Case
from portal.cases.moves import move
from portal.cnmc import ELECTRICITY, GAS, identifiers, reader
from portal.cnmc.calendar import Calendar, day_of
from portal.cnmc.reader import Record
from portal.contracts.importing import import_supplies
from portal.demo import practice, scripts
from portal.desk import _first_steps
from portal.exchange import outbox
from portal.exchange.intake import Intake
from portal.requests import filing
from portal.requests.forms import request_forms
from portal.supplies.models import Customer, Distributor, Retailer, SupplyPoint
from portal.supplies.rulebook import Rulebook

PASSWORD = "demo"
USERS = {
    "supervisor": roles.SUPERVISOR,
    "gestor": roles.CLERK,
    "gestor2": roles.CLERK,
    "consulta": roles.VIEWER,
}
RETAILER_CODE = "4321"


class _Invented(NamedTuple):
    """One of the demo's distributors."""

    name: str
    sector: str
    # The most working days that it takes to answer.
    slowest_answer: int


DISTRIBUTORS = {
    "9901": _Invented("Redes Ficticias del Norte", ELECTRICITY, 3),
    "9902": _Invented("Eléctrica Imaginaria del Sur", ELECTRICITY, 7),
    "9903": _Invented("Luz Inventada del Valle", ELECTRICITY, 5),
    "9911": _Invented("Gas de Prácticas", GAS, 4),
}
MANUAL = "9903"
NAMES = [
    "Lucía",
    "Hugo",
    "Marta",
    "Iñigo",
    "Carmen",
    "Andrés",
    "Noa",
    "Jordi",
    "Rocío",
    "Tomás",
    "Begoña",
    "Raúl",
    "Inés",
    "Xoán",
]
SURNAMES = [
    "Ejemplo",
    "Ficticio",
    "Inventado",
    "Supuesto",
    "Simulado",
    "Modelo",
    "Ensayo",
    "Imaginario",
    "Muestra",
    "Figurado",
]
PROVINCES = {"9901": "Asturias", "9902": "Sevilla", "9903": "Lleida", "9911": "Madrid"}


class Studio:
    """Invents customers and begins stories. Its dice are seeded, so the demo is the same every time."""

    def __init__(self, now: datetime) -> None:
        self.now = now
        self.random = random.Random(1)
        self.count = 0
        self.round = 0
        self.clerks = list(User.objects.filter(groups__name=roles.CLERK).order_by("pk"))

    def identity(self, code: str) -> dict[str, str]:
        """An invented holder, with a valid NIF and CUPS."""
        self.count += 1
        number = f"{99_000_000 + self.count}"
        border_point = "" if DISTRIBUTORS[code].sector == GAS else "0F"
        return {
            "cups": identifiers.complete_cups(f"{code}{self.count:012}") + border_point,
            "nif": number + dni.calc_check_digit(number),
            "name": self.random.choice(NAMES),
            "surname": self.random.choice(SURNAMES),
            "phone": f"600{self.count:06}",
        }

    def _any_distributor(self, sector: str) -> str:
        if sector == GAS:
            return "9911"
        return self.random.choice(["9901", "9901", "9902", "9902", MANUAL])

    def _any_contract(self, sector: str) -> dict[str, object]:
        watts = self.random.choice([3450, 4600, 5750, 6900])
        if sector == GAS:
            return {"tariff": "R1"}
        return {"tariff": "018", "power_p1": watts, "power_p2": watts, "billing_period": "01"}

    def supply(self, sector: str = ELECTRICITY, *, code: str = "", **fields: object) -> SupplyPoint:
        """A new supply point with a new holder. `code` is its distributor's, and `fields` are its columns."""
        code = code or self._any_distributor(sector)
        who = self.identity(code)
        customer = Customer.objects.create(
            nif=who["nif"],
            first_name=who["name"],
            surname=who["surname"],
            second_surname=self.random.choice(SURNAMES),
            phone=who["phone"],
            email=f"cliente{self.count}@example.com",
        )
        contract = self._any_contract(sector)
        return SupplyPoint.objects.create(
            cups=who["cups"],
            sector=sector,
            customer=customer,
            distributor=Distributor.objects.for_code(sector, code),
            address=f"Calle de Ejemplo, {self.count}",
            province=PROVINCES[code],
            main_home=True,
            **contract | fields,
        )

    def story(self, least: int, most: int | None = None) -> "Story":
        """One that begins between `least` and `most` days ago."""
        days = self.random.randint(least, most or least)
        minutes = self.random.randint(20, 200)
        return Story(self, self.now - timedelta(days=days, minutes=minutes))


class Story:
    """One case after another, played on a clock of its own. Each step returns the story, to chain them."""

    def __init__(self, studio: Studio, start: datetime) -> None:
        self.studio = studio
        self.now = start
        self.clerk = studio.random.choice(studio.clerks)
        # The latest case. Each process's stories read their own facts from it.
        self.case: Any = None
        # The replies that the distributor has not sent yet.
        self.letters: list[practice.Letter] = []
        self.first: Record | None = None

    @property
    def rules(self) -> Rulebook:
        return Rulebook(self.now)

    def wait(self, working_days: int) -> "Story":
        """Let time pass. It always moves on a little, but stays behind the studio's present."""
        days = Calendar().working_days(working_days, self.now).day - day_of(self.now)
        wanted = self.now + days + timedelta(minutes=7)
        latest = max(self.now + timedelta(seconds=1), self.studio.now - timedelta(minutes=5))
        self.now = min(wanted, latest)
        return self

    def draft(self, process: str, supply: SupplyPoint | None, **values: object) -> "Story":
        """If the story already has a case, the request follows from it."""
        form = request_forms()[process].filled(values, rules=self.rules, supply=supply, parent=self.case)
        assert form.is_valid(), form.errors
        self.case = filing.create_draft(form.model, form.draft(), rules=self.rules, by=self.clerk)
        self.first = None
        return self

    def file(self, process: str, supply: SupplyPoint | None, **values: object) -> "Story":
        """Draft a request, send it and deliver it."""
        return self.draft(process, supply, **values).do("submit").deliver()

    def do(self, action: str, **arguments: Any) -> "Story":
        """The clerk acts on the case, a few minutes later."""
        self.wait(0)
        self.case = move(self.case, action, rules=self.rules, by=self.clerk, **arguments)
        return self

    def deliver(self) -> "Story":
        """Our waiting messages leave, and the distributor prepares its replies to the last."""
        for message in self.case.messages.filter(waiting=True).order_by("pk"):
            outbox.release(message, self.rules)
            outbox.confirm([message], self.rules)
            record = reader.read(bytes(message.content))[0]
            self.first = self.first or record
            self.letters = practice.answer(record, self.first, self.now)
            # So that the running practice distributor can carry the conversation on.
            list(practice.Practice().hear(record.content, self.now))
        return self

    def stage(self, scene: str, supply: SupplyPoint) -> "Story":
        """The distributor starts a scene, whose first letter opens the story's case."""
        self.studio.count += 1
        self.letters = practice.staged(
            scripts.SCENES[scene],
            supply,
            retailer=RETAILER_CODE,
            now=self.now,
            code=f"90{self.studio.count:010}",
        )
        self.hear(after=0)
        self.case = supply.cases.latest("pk")
        return self

    def hear(self, count: int = 1, *, after: int | None = None) -> "Story":
        """Take in the next replies, each `after` some working days, or at the distributor's own pace."""
        for letter in self.letters[:count]:
            if after is None:
                self.wait(self.studio.random.randint(1, DISTRIBUTORS[letter.sender].slowest_answer))
            else:
                self.wait(after)
            distributor = Distributor.objects.for_code(letter.sector, letter.sender)
            intake = Intake(self.rules, source="sftp", distributor=distributor)
            intake.take([letter.written(self.now)])
            assert not intake.problems, intake.problems
        self.letters = self.letters[count:]
        return self

    def finish(self) -> "Story":
        """Hear the rest, as a clerk who then reads it."""
        self.hear(len(self.letters))
        needs_review = Case.objects.get(pk=self.case.pk).review
        return self.do("acknowledge") if needs_review else self


@transaction.atomic
def build(now: datetime, *, rounds: int) -> None:
    """Fill an empty portal. In each round, every process plays its stories once."""
    _create_company()
    _create_distributors()
    _first_steps.hide()
    studio = Studio(now)
    _create_idle_supplies(studio)
    for number in range(rounds):
        studio.round = number
        for stories in scripts.SEEDS:
            stories(studio)
    if rounds:
        _leave_a_file_in_the_tray(now)
        _import_a_stale_list(studio)
    watch.watch(Rulebook(now))
    indexing.catch_up()


def _create_company() -> None:
    Retailer.objects.create(
        name="Comercializadora de Ejemplo", electricity_code=RETAILER_CODE, gas_code=RETAILER_CODE
    )
    for name, role in USERS.items():
        user = User.objects.create_user(name, f"{name}@example.com", PASSWORD)
        user.groups.add(Group.objects.get(name=role))


def _create_distributors() -> None:
    for code, invented in DISTRIBUTORS.items():
        distributor = Distributor.objects.create(
            name=invented.name, batch_gas=invented.sector == GAS, settle_seconds=0, poll_minutes=1
        )
        distributor.codes.create(sector=invented.sector, code=code)


def _create_idle_supplies(studio: Studio) -> None:
    """Supply points with no case, for a trainee to practise on."""
    for _ in range(8):
        studio.supply(code="9901")
    studio.supply(essential=True)
    studio.supply(vulnerable=True)
    studio.supply(code=MANUAL)
    studio.supply(GAS)
    studio.supply(GAS)


def _import_a_stale_list(studio: Studio) -> None:
    """It still shows two customers who have left, and gives a new one's name in a single cell."""
    rows = ["CUPS;NIF;Titular"]
    for supply in SupplyPoint.objects.filter(status=SupplyPoint.Status.ENDED).order_by("pk")[:2]:
        rows.append(f"{supply.cups};{supply.customer.nif};{supply.customer.name}")
    who = studio.identity("9901")
    rows.append(f"{who['cups']};{who['nif']};María José Ejemplo de la Prueba")
    import_supplies(io.BytesIO("\n".join(rows).encode()), rules=Rulebook(studio.now))


def _leave_a_file_in_the_tray(now: datetime) -> None:
    cut_short = b"<?xml version='1.0'?>\n<MensajeRechazo><Cabecera>"
    Intake(Rulebook(now), source="upload").take([("envio_incompleto.xml", cut_short)])
