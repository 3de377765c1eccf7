"""The demo's invented desk. Every case is played through the real forms, outbox and intake."""

import random
from datetime import datetime, timedelta
from typing import Any

from django.contrib.auth.models import Group, User
from django.db import transaction
from stdnum.es import dni

from portal.cases import filing, registry, roles, watch
from portal.cases.models import Case
from portal.cases.moves import move
from portal.cnmc import ELECTRICITY, GAS, identifiers, reader
from portal.cnmc.calendar import Calendar, day_of
from portal.cnmc.reader import Record
from portal.demo import practice, scripts
from portal.exchange import outbox
from portal.exchange.intake import Intake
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
# Name, sector, and the most working days that it takes to answer.
DISTRIBUTORS = {
    "9901": ("Redes Ficticias del Norte", ELECTRICITY, 3),
    "9902": ("Eléctrica Imaginaria del Sur", ELECTRICITY, 7),
    "9903": ("Luz Inventada del Valle", ELECTRICITY, 5),
    "9911": ("Gas de Prácticas", GAS, 4),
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
    def __init__(self, now: datetime) -> None:
        self.now, self.random, self.count = now, random.Random(1), 0
        self.round = 0
        self.clerks = list(User.objects.filter(groups__name=roles.CLERK).order_by("pk"))

    def identity(self, code: str) -> dict[str, str]:
        """An invented holder, with a valid NIF and CUPS."""
        self.count += 1
        number, pick = f"{99_000_000 + self.count}", self.random.choice
        return {
            "cups": identifiers.complete_cups(f"{code}{self.count:012}")
            + ("" if DISTRIBUTORS[code][1] == GAS else "0F"),
            "nif": number + dni.calc_check_digit(number),
            "name": pick(NAMES),
            "surname": pick(SURNAMES),
            "phone": f"600{self.count:06}",
        }

    def supply(self, sector: str = ELECTRICITY, *, code: str = "", **fields: Any) -> SupplyPoint:
        code = code or (
            "9911" if sector == GAS else self.random.choice(["9901", "9901", "9902", "9902", MANUAL])
        )
        who = self.identity(code)
        names = {
            "first_name": who["name"],
            "surname": who["surname"],
            "second_surname": self.random.choice(SURNAMES),
        }
        customer = Customer.objects.create(
            nif=who["nif"], phone=who["phone"], email=f"cliente{self.count}@example.com", **names
        )
        watts = self.random.choice([3450, 4600, 5750, 6900])
        contract = (
            {"tariff": "R1"}
            if sector == GAS
            else {"tariff": "018", "power_p1": watts, "power_p2": watts, "billing_period": "01"}
        )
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
        return Story(
            self,
            self.now
            - timedelta(days=self.random.randint(least, most or least), minutes=self.random.randint(20, 200)),
        )


class Story:
    def __init__(self, studio: Studio, start: datetime) -> None:
        self.studio, self.now, self.clerk = studio, start, studio.random.choice(studio.clerks)
        self.case: Any = None
        self.letters: list[practice.Letter] = []
        self.first: Record | None = None

    @property
    def rules(self) -> Rulebook:
        return Rulebook(self.now)

    def wait(self, working_days: int) -> "Story":
        days = Calendar().working_days(working_days, self.now).day - day_of(self.now)
        self.now = min(
            self.now + days + timedelta(minutes=7),
            max(self.now + timedelta(seconds=1), self.studio.now - timedelta(minutes=5)),
        )
        return self

    def draft(self, process: str, supply: SupplyPoint | None, **values: Any) -> "Story":
        """If the story already has a case, the request follows from it."""
        form = registry.request_forms()[process].filled(
            values, rules=self.rules, supply=supply, parent=self.case
        )
        assert form.is_valid(), form.errors
        self.case, self.first = (
            filing.create_draft(form.model, form.draft(), rules=self.rules, by=self.clerk),
            None,
        )
        return self

    def file(self, process: str, supply: SupplyPoint | None, **values: Any) -> "Story":
        return self.draft(process, supply, **values).do("submit").deliver()

    def do(self, action: str, **arguments: Any) -> "Story":
        self.case = move(self.case, action, rules=self.wait(0).rules, by=self.clerk, **arguments)
        return self

    def deliver(self) -> "Story":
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
        for letter in self.letters[:count]:
            self.wait(
                self.studio.random.randint(1, DISTRIBUTORS[letter.sender][2]) if after is None else after
            )
            intake = Intake(
                self.rules,
                source="sftp",
                distributor=Distributor.objects.for_code(letter.sector, letter.sender),
            )
            intake.take([letter.written(self.now)])
            assert not intake.problems, intake.problems
        self.letters = self.letters[count:]
        return self

    def finish(self) -> "Story":
        """Hear the rest, as a clerk who then reads it."""
        self.hear(len(self.letters))
        return self.do("acknowledge") if Case.objects.get(pk=self.case.pk).review else self


@transaction.atomic
def build(now: datetime, *, rounds: int) -> None:
    Retailer.objects.create(
        name="Comercializadora de Ejemplo", electricity_code=RETAILER_CODE, gas_code=RETAILER_CODE
    )
    for name, role in USERS.items():
        User.objects.create_user(name, f"{name}@example.com", PASSWORD).groups.add(
            Group.objects.get(name=role)
        )
    for code, (name, sector, _days) in DISTRIBUTORS.items():
        Distributor.objects.create(
            name=name, batch_gas=sector == GAS, settle_seconds=0, poll_minutes=1
        ).codes.create(sector=sector, code=code)
    studio = Studio(now)
    for fields in [{"code": "9901"}] * 8 + [
        {"essential": True},
        {"vulnerable": True},
        {"code": MANUAL},
        {"sector": GAS},
        {"sector": GAS},
    ]:
        studio.supply(**fields)  # type: ignore[arg-type]
    for number in range(rounds):
        studio.round = number
        for stories in scripts.SEEDS:
            stories(studio)
    if rounds:
        Intake(Rulebook(now), source="upload").take(
            [("envio_incompleto.xml", b"<?xml version='1.0'?>\n<MensajeRechazo><Cabecera>")]
        )
    watch.watch(Rulebook(now))
