"""Turning a distributor's message into statements. It reads the XML, and touches no table."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from portal.cnmc import GAS, _holders, identifiers
from portal.cnmc.calendar import day_of
from portal.cnmc.node import Node, parse_moment
from portal.contracts import _facts, _meanings
from portal.contracts._facts import ACTIVE, CUT, ENDED, ESSENTIAL, LEAVING, STATUS, TERMS, Announcement, Facts
from portal.contracts._meanings import Effect, Meaning
from portal.contracts.models import Statement
from portal.supplies import _powers

Role = Statement.Role

# Where each kind of message gives the day on which it takes effect, the best first.
_ELECTRICITY_DAYS = ("FechaActivacion", "Fecha", "FechaActivacionPrevista")
_GAS_DAYS = ("transfereffectivedate", "foreseentransferdate", "productstartdate", "interventiondate")
# The results of a withdrawal or a reinstatement that put things back (tables 118 and 134, and gas's).
_BACK_IN_SERVICE = "01"
_BACK_BUT_CUT = "02"
# A gas operation that was rejected, or not carried out.
_GAS_FAILURES = ("05", "13")
# The reasons for a gas change that include the holder, or a correction of the holder's data.
_HOLDER_CHANGES = ("01", "04", "12", "14", "16", "17", "19", "21", "23")
_LONGEST_GATHERING = timedelta(days=7)


@dataclass(frozen=True)
class Heard:
    """A message of a step that the table knows."""

    sector: str
    process: str
    step: str
    code: str
    issued_at: datetime
    root: Node

    @property
    def meaning(self) -> Meaning:
        return _meanings.MEANINGS[self.process, self.step]

    @property
    def stated_day(self) -> date | None:
        paths = _GAS_DAYS if self.sector == GAS else _ELECTRICITY_DAYS
        return next(filter(None, map(self.root.day, paths)), None)

    @property
    def day(self) -> date:
        return self.stated_day or day_of(self.issued_at)

    @property
    def _decided_at(self) -> datetime:
        """A gas file gathers the records of some hours or days, and each says when it was answered."""
        answered = parse_moment(f"{self.root.text('responsedate')}T{self.root.text('responsehour')}")
        if answered and self.issued_at - _LONGEST_GATHERING < answered < self.issued_at:
            return answered
        return self.issued_at

    def statements(self) -> list[Statement]:
        """Unsaved. None gives the holder, who is a row of ours: see `holder`."""
        has_failed = self.sector == GAS and self.root.text("result").zfill(2) in _GAS_FAILURES
        # For the step that rejects a switch in the field, the failure is the news.
        if has_failed and self.step != "A4S":
            return []
        found = list(_READERS[self.meaning.effect](self))
        for statement in found:
            statement.source = Statement.Source.DISTRIBUTOR
            statement.origin = f"{self.process} {self.code}"
            statement.step = self.step
            statement.said_at = self._decided_at if list(statement.facts) == [LEAVING] else self.issued_at
        return found

    def holder(self) -> tuple[str, _holders.Name] | None:
        """The NIF and name, which may be empty, that an activation gives. A mistyped one names nobody."""
        if not (self.meaning.names_holder and self.meaning.effect in (Effect.BEGINS, Effect.CHANGES)):
            return None
        text = self.root.text
        if self.meaning.effect == Effect.CHANGES and text("updatereason").zfill(2) not in _HOLDER_CHANGES:
            return None
        nif = identifiers.clean_nif(text("documentnum") or text("IdCliente/Identificador"))
        if not _holders.is_acceptable(nif):
            return None
        parts = [text(name)[:80] for name in ("firstname", "familyname1", "familyname2")]
        return nif, _holders.fitted(nif, _holders.Name(*parts))

    @property
    def puts_things_back(self) -> bool:
        """False for a withdrawal or a reinstatement that ended in a transfer, a switch or a termination."""
        if self.sector == GAS:
            return self.root.text("resactivacion").zfill(2) in ("00", _BACK_IN_SERVICE)
        return self.root.text("ResultadoActivacion").zfill(2) in ("00", _BACK_IN_SERVICE, _BACK_BUT_CUT)


def _begins(heard: Heard) -> Iterator[Statement]:
    if heard.puts_things_back:
        facts = {STATUS: ACTIVE, CUT: False} | _service(heard.root) | _terms(heard)
        yield Statement(facts=facts, start_date=heard.day, role=Role.BEGINS)
        yield from _essential(heard.root, heard.day)


def _changes(heard: Heard) -> Iterator[Statement]:
    role = "" if heard.process in _meanings.UNASKED_CHANGES else Role.CHANGES
    facts = _service(heard.root) | _terms(heard)
    if facts or role:
        yield Statement(facts=facts, start_date=heard.day, role=role)
    yield from _essential(heard.root, heard.day)


def _ends(heard: Heard) -> Iterator[Statement]:
    if heard.meaning.is_switch and heard.day > day_of(heard.issued_at):
        yield from _announces(heard)
    yield Statement(facts={STATUS: ENDED, LEAVING: _facts.CALLS_OFF_ALL}, start_date=heard.day)


def _withdraws(heard: Heard) -> Iterator[Statement]:
    facts = {STATUS: ENDED, LEAVING: _facts.CALLS_OFF_ALL} | _service(heard.root)
    yield Statement(facts=facts, start_date=heard.day, role=Role.WITHDRAWS if heard.puts_things_back else "")


def _announces(heard: Heard) -> Iterator[Statement]:
    day = heard.stated_day if heard.sector == GAS else heard.day
    announcement = Announcement(process=heard.process, day=day.isoformat() if day else None)
    yield Statement(facts={LEAVING: announcement})


def _calls_off(heard: Heard) -> Iterator[Statement]:
    """In gas, a cancellation has a code of its own, and other messages may have none."""
    reason = heard.root.text("annulmentreason")
    if reason and reason.zfill(3) not in _meanings.CANCELS_A_GAS_SWITCH:
        return
    reach = _facts.CALLS_OFF_ITS_OWN_OR_ALL if heard.sector == GAS else _facts.CALLS_OFF_ITS_OWN
    yield Statement(facts={LEAVING: reach})


def _notifies(heard: Heard) -> Iterator[Statement]:
    for element in heard.root.all("MotivoCambioATRDesdeDistribuidora"):
        motive = element.value.zfill(2)
        notice = Node(element.element.getparent())
        is_proposal = motive in _meanings.PROPOSALS
        if is_proposal and not _says_essential(notice):
            continue
        foreseen = None if is_proposal else notice.day("FechaPrevistaAplicacionCambioATR")
        day = foreseen or day_of(heard.issued_at)
        for statement in _essential(notice, day):
            if motive == _meanings.ESSENTIAL_MOTIVE:
                statement.role = Role.SETTLES
            if foreseen and not statement.facts[ESSENTIAL]:  # of its two dates, the one that protects longer
                statement.start_date = max(foreseen, statement.start_date or foreseen)
            yield statement
        facts = {} if is_proposal else _billing_period(notice)
        if tariff := _meanings.NEW_TARIFF.get(motive):
            facts[TERMS] = _facts.terms(tariff, {})
        if facts:
            yield Statement(facts=facts, start_date=day)


def _annuls(heard: Heard) -> Iterator[Statement]:
    yield Statement(facts={}, role=Role.ANNULS)


def _answers(heard: Heard) -> Iterator[Statement]:
    codes = heard.root.texts("CodigoMotivo")
    facts: Facts = {}
    if _meanings.REJECTED_AS_ESSENTIAL in codes:
        facts[ESSENTIAL] = True
    if _meanings.REJECTED_FOR_SOCIAL_TARIFF in codes:  # only a vulnerable consumer can have it
        facts[_facts.VULNERABLE] = True
    if facts:
        yield Statement(facts=facts, start_date=day_of(heard.issued_at))


_READERS = {
    Effect.BEGINS: _begins,
    Effect.CHANGES: _changes,
    Effect.ENDS: _ends,
    Effect.WITHDRAWS: _withdraws,
    Effect.ANNOUNCES_END: _announces,
    Effect.CALLS_OFF_END: _calls_off,
    Effect.NOTIFIES: _notifies,
    Effect.ANNULS_NOTICE: _annuls,
    Effect.ANSWERS: _answers,
}


def _says_essential(node: Node) -> bool | None:
    """Any code but the ones for "no" protects, since a newer table may add kinds."""
    code = node.text("IndEsencial") or node.text("essentialtype")
    return code.upper() not in ("0", "00", "N") if code else None


def _essential(node: Node, day: date) -> Iterator[Statement]:
    is_essential = _says_essential(node)
    if is_essential is None:
        return
    facts: Facts = {ESSENTIAL: is_essential}
    if (code := node.text("IndEsencial")) in ("01", "02"):
        facts[_facts.ESSENTIAL_KIND] = code
    yield Statement(facts=facts, start_date=node.day("FechaUltimoMovimientoIndEsencial") or day)


def _service(node: Node) -> Facts:
    """Cut if any of the fields that tell it says so."""
    result = node.text("ResultadoActivacion").zfill(2)
    answers = [
        {"N": True, "S": False}.get((node.text("EnServicio") or node.text("enservicio")).upper()),
        {"0": True, "1": False}.get(node.text("StatusPS")),
        {_BACK_BUT_CUT: True, _BACK_IN_SERVICE: False}.get(result),
    ]
    given = [answer for answer in answers if answer is not None]
    return {CUT: any(given)} if given else {}


def _billing_period(node: Node) -> Facts:
    period = node.text("PeriodicidadFacturacion").zfill(2)
    return {_facts.BILLING_PERIOD: period} if period in ("01", "02") else {}


def _terms(heard: Heard) -> Facts:
    node = heard.root
    if heard.sector == GAS:
        toll = (node.text("producttolltype") or node.text("tolltype"))[:10]
        return {TERMS: _facts.terms(toll, {})} if toll else {}
    facts = _billing_period(node)
    if len(contract_type := node.text("TipoContratoATR")) == 2:
        facts[_facts.CONTRACT_TYPE] = contract_type
    tariff = node.text("TarifaATR")
    tariff = tariff.zfill(3) if tariff.isascii() and tariff.isdigit() and len(tariff) <= 3 else ""
    powers = _powers.without_padding(tariff, _watts(node))
    if tariff or powers:
        facts[TERMS] = _facts.terms(tariff, powers)
    return facts


def _watts(node: Node) -> dict[int, int]:
    powers = {}
    for power in node.all("PotenciasContratadas/Potencia"):
        period = power.element.get("Periodo", "").strip()
        watts = power.value.lstrip("0") or power.value[:1]
        if period in ("1", "2", "3", "4", "5", "6") and watts.isdecimal() and len(watts) < 10:
            powers[int(period)] = int(watts)
    return powers
