"""The distributor's own truth about each contract, its calendar, and the letters that it writes."""

from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import count

from dateutil.easter import easter

FIXED_HOLIDAYS = {(1, 1), (1, 6), (5, 1), (8, 15), (10, 12), (11, 1), (12, 6), (12, 8), (12, 25)}
DAY = timedelta(days=1)
# As the cause of a rejection: the retailer knows it without being told.
KNOWN = "known"


def is_working_day(day):
    is_holiday = (day.month, day.day) in FIXED_HOLIDAYS or day == easter(day.year) - 2 * DAY
    return day.weekday() < 5 and not is_holiday


def working_days(number, day):
    while number:
        day += DAY
        number -= is_working_day(day)
    return day


@dataclass(eq=False)
class Letter:
    """A message of the distributor's. Its body may leave out what the schema requires and nobody reads."""

    schema: str
    process: str
    step: str
    code: str
    cups: str
    at: datetime
    body: dict
    has_arrived: bool = False


@dataclass
class Heard:
    """A message of the retailer's."""

    process: str
    step: str
    code: str
    cups: str
    # The texts of its elements, by name.
    texts: dict

    def text(self, name):
        return next(iter(self.texts.get(name, ())), "")

    def day(self, name):
        return date.fromisoformat(self.text(name)) if self.text(name) else None


@dataclass
class Installation:
    cau: str
    is_collective: bool
    watts: int
    subsection: str = "21"
    type_date: date = date.min
    shares_date: date = date.min


@dataclass
class PowerChange:
    day: date
    holder: str
    letter: Letter


@dataclass(eq=False)
class Contract:
    cups: str
    holder: str
    is_gas: bool = False
    is_ours: bool = True
    is_cut: bool = False
    # It has no contract with any retailer.
    is_disconnected: bool = False
    is_essential: bool = False
    has_social_tariff: bool = False
    watts: int = 4600
    power_change: PowerChange | None = None
    installation: Installation | None = None
    has_technical_contract: bool = True
    rejected_for_its_technical_contract: Installation | None = None
    # By fact: the letter that told of its present value, `KNOWN`, or None if nobody has said it.
    told_by: dict = field(default_factory=dict)
    matters: list = field(default_factory=list)

    def running(self, *kinds):
        return [matter for matter in self.matters if isinstance(matter, kinds)]

    def note_power_change(self, day, letter):
        self.power_change = PowerChange(day, self.holder, letter)

    def was_told(self, fact):
        return is_known(self.told_by.get(fact))


def is_known(cause):
    return cause == KNOWN or (isinstance(cause, Letter) and cause.has_arrived)


@dataclass
class Rejection:
    heard: Heard
    code: str
    # Whether the retailer had been told of its cause when the message left.
    was_foreseeable: bool


class Matter:
    """One conversation about one contract, for as long as it runs."""

    process = ""
    # What the retailer's other requests are rejected with meanwhile, if anything.
    in_course = ""

    def __init__(self, world, contract, code=None):
        self.world = world
        self.contract = contract
        self.is_from_the_portal = bool(code)
        self.code = code or world.new_code()
        self.first_letter = None
        # The one that ended it, once it has ended.
        self.last_letter = None
        self.appointments = []
        # Whether it cannot go on, or may yet be stopped, until the retailer answers.
        self.waits_for_retailer = False
        contract.matters.append(self)

    @property
    def cause(self):
        return KNOWN if self.is_from_the_portal else self.first_letter

    def write(self, schema, step, body=None, *, process=None, code=None):
        letter = self.world.write(
            schema, process or self.process, step, code or self.code, self.contract, body
        )
        self.first_letter = self.first_letter or letter
        if self in self.contract.matters:
            self.last_letter = letter
        return letter

    def write_rejection(self, step, *codes):
        reasons = [{"CodigoMotivo": code, "Comentarios": "Rechazo."} for code in codes]
        return self.write("Rechazo", step, {"Rechazos": {"Rechazo": reasons}})

    def refuse(self, heard, step, reasons):
        """`reasons` gives each code its cause. Returns whether there were any."""
        for code, cause in reasons.items():
            self.world.note_rejection(heard, code, cause)
        if reasons:
            self.write_refusal(step, list(reasons))
        return bool(reasons)

    def write_refusal(self, step, codes):
        self.write_rejection(step, *codes)

    def on(self, day, action):
        self.appointments.append((day, action))

    def after(self, number, action):
        """In that many working days."""
        self.on(working_days(number, self.world.today), action)

    def end(self):
        self.appointments = []
        self.waits_for_retailer = False
        if self in self.contract.matters:
            self.contract.matters.remove(self)

    def lose_contract(self):
        """The contract has ended, or has passed to another retailer."""
        self.end()


class World:
    def __init__(self, now):
        self.now = now
        self.contracts = {}
        self.letters = []
        self.rejections = []
        # The retailer's requests by their codes, running or not.
        self.requests = {}
        # What happens in the field to the next requests. Each process says what it makes of it.
        self.luck = 0
        self._codes = count(1)

    @property
    def today(self):
        return self.now.date()

    def add(self, contract):
        contract.told_by.setdefault("holder", KNOWN)
        contract.told_by.setdefault("ours", KNOWN)
        self.contracts[contract.cups[:20]] = contract
        return contract

    def new_code(self):
        return f"77{next(self._codes):010}"

    def write(self, schema, process, step, code, contract, body=None):
        self.now += timedelta(seconds=1)
        self.letters.append(Letter(schema, process, step, code, contract.cups, self.now, body or {}))
        return self.letters[-1]

    def note_rejection(self, heard, code, cause):
        self.rejections.append(Rejection(heard, code, is_known(cause)))

    def last_movement(self, contract):
        """The last letter that activated something that a retailer asked for."""
        processes = ("C1", "C2", "A3", "M1", "E1", "E2", "T1")
        activations = [
            each for each in self.letters if each.process in processes and each.step in ("05", "06")
        ]
        return next((each for each in reversed(activations) if each.cups == contract.cups), None)

    def matters(self):
        return [matter for contract in self.contracts.values() for matter in contract.matters]

    def next_morning(self):
        self.now = datetime.combine(self.today + DAY, time(8), self.now.tzinfo)
        for matter in self.matters():
            for appointment in list(matter.appointments):
                if appointment[0] <= self.today and appointment in matter.appointments:
                    matter.appointments.remove(appointment)
                    appointment[1]()

    def end_contract(self, contract, letter):
        contract.is_ours = contract.is_cut = False
        contract.told_by["ours"] = letter
        for matter in list(contract.matters):
            matter.lose_contract()


def usual_reasons(world, contract, heard, *, may_replace=lambda matter: False):
    """The rejections of table 27 that a B1 and an M1 share."""
    if not contract.is_ours:
        return {"11": contract.told_by["ours"]}
    reasons = {}
    if heard.texts["Identificador"][-1] != contract.holder:
        reasons["03"] = contract.told_by["holder"]
    day = heard.day("FechaPrevistaAccion")
    if day and day < world.today:
        reasons["46"] = KNOWN
    if day and day > world.today + 30 * DAY:
        reasons["C5"] = KNOWN
    for matter in contract.matters:
        if matter.in_course and matter.code != heard.code and not may_replace(matter):
            reasons[matter.in_course] = matter.cause
    return reasons


def self_consumption_node(installation, *, has_left=False):
    data = {
        "CAU": installation.cau,
        "TipoAutoconsumo": "12",
        "TipoSubseccion": installation.subsection,
        "Colectivo": "S" if installation.is_collective else "N",
        "DatosInstGen": {"PotInstaladaGen": installation.watts, "TipoInstalacion": "01", "SSAA": "N"},
    }
    if has_left:
        data["TipoAutoconsumo"] = data["TipoSubseccion"] = "0C" if installation.is_collective else "00"
    return {"DatosCAU": data}


def contract_node(contract):
    """As every activation repeats it."""
    powers = [{"@Periodo": period, "#text": contract.watts} for period in (1, 2)]
    return {
        "Autoconsumo": contract.installation and self_consumption_node(contract.installation),
        "CondicionesContractuales": {"TarifaATR": "018", "PotenciasContratadas": {"Potencia": powers}},
    }


def activation_node(world, contract):
    return {"Fecha": world.today, "IndEsencial": "01" if contract.is_essential else "00"}
