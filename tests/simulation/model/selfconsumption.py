"""D1, M2 and the M1 of a self-consumption (CNMC D1 §4, M2 §4.1)."""

from dataclasses import replace

from dateutil.relativedelta import relativedelta

from tests.simulation.model.world import (
    DAY,
    KNOWN,
    Installation,
    Matter,
    activation_node,
    contract_node,
    self_consumption_node,
    usual_reasons,
    working_days,
)

COLLECTIVE_CAU = "ES1234000000009000XX0FA000"
FOUR_MONTHS = relativedelta(months=4)

JOIN = "join"
TYPE = "type"
SHARES = "shares"
POWER = "power"
LEAVE = "leave"
OTHER_LEAVES = "other leaves"
END = "end"

# What follows our silence: an M2, nothing until our M1, the fall of the whole change, or nothing at all.
TACIT = "tacit"
WAITS = "waits"
FALLS = "falls"
NOTHING = "nothing"

# The motive (table 109), the change and the silence, by where the supply point stands.
FOR_AN_OUTSIDER = [("04", JOIN, TACIT)]
FOR_A_NEIGHBOUR = [("04", JOIN, WAITS), ("19", JOIN, WAITS), ("15", JOIN, TACIT)]
FOR_AN_INDIVIDUAL = [("07", POWER, TACIT), ("05", TYPE, TACIT), ("08", LEAVE, TACIT)]
FOR_A_MEMBER = [
    ("06", SHARES, FALLS),
    ("07", POWER, TACIT),
    ("17", OTHER_LEAVES, NOTHING),
    ("22", SHARES, TACIT),
    ("19", SHARES, FALLS),
    ("17", LEAVE, TACIT),
    ("11", SHARES, WAITS),
    ("05", TYPE, FALLS),
    ("12", POWER, TACIT),
    ("23", END, TACIT),
]
# Table 136. An individual installation always has 08.
M2_MOTIVES = {TYPE: "01", SHARES: "02", POWER: "03", JOIN: "04", END: "05", LEAVE: "06"}
NEEDS_AGREEMENT = (JOIN, TYPE, SHARES)
# By `World.luck`.
INCIDENT = 1
OTHERS_DO_NOT_ASK = 2


def _too_soon(world, installation, change):
    """E6 and G6."""
    since = (
        {TYPE: installation.type_date, SHARES: installation.shares_date}.get(change) if installation else None
    )
    return bool(since) and world.today < since + FOUR_MONTHS


def _apply(world, contract, change, wanted):
    today = world.today
    if change in (LEAVE, END):
        contract.installation = None
    elif change == JOIN:
        contract.installation = replace(wanted, type_date=today, shares_date=today)
    elif change == TYPE:
        contract.installation = replace(contract.installation, subsection=wanted.subsection, type_date=today)
    elif change == POWER:
        contract.installation = replace(contract.installation, watts=wanted.watts)
    elif change == SHARES:
        contract.installation = replace(contract.installation, shares_date=today)


def _tell_of(contract, changes, letter):
    """An activation ends the notices that asked for it, and a leaving all the rest."""
    for change in changes:
        contract.told_by[change] = letter
    if JOIN in changes:
        contract.told_by[TYPE] = contract.told_by[SHARES] = letter
    contract.told_by["installation"] = letter
    for notice in contract.running(Notice):
        if not contract.installation or (
            notice.change in changes and notice.is_met_by(contract.installation)
        ):
            notice.end()


class Notice(Matter):
    process = "D1"

    def __init__(self, world, contract, motive, change, silence, wanted, *, is_terse=False):
        """A terse one, and its M2, leave out all that the schema lets them."""
        super().__init__(world, contract)
        self.motive = motive
        self.change = change
        self.silence = silence
        self.wanted = wanted
        self.is_terse = is_terse
        self.last_day = working_days(10, world.today)
        self.waits_for_retailer = True
        self.request = None
        self.was_declined = False
        world.requests[self.code] = self
        body = {"MotivoCambioATRDesdeDistribuidora": motive}
        if not is_terse:
            body["FechaMaximaRechazo"] = self.last_day
        if not (is_terse and motive in ("08", "11", "17", "20", "23")):
            node = self_consumption_node(wanted, has_left=change in (LEAVE, END))
            body["InfoRegistroAutocons"] = {"Autoconsumo": node}
        schema = "NotificacionCambiosATRDesdeDistribuidor"
        self.write(schema, "01", {schema: body})
        self.on(self.last_day + DAY, self._hear_silence)
        if silence == FALLS:
            self.on(world.today + 31 * DAY, self._fall)

    def is_met_by(self, installation):
        return self.change != POWER or installation.watts == self.wanted.watts

    def _hear_silence(self):
        if self.silence == NOTHING:
            self.end()
        elif self.silence == TACIT:
            self.waits_for_retailer = False
            self.after(2, self._activate)

    def _fall(self):
        if self.request:
            self.request.reject_in_field("E9")
        self.end()

    def _activate(self):
        """It takes with it the other change that silence has accepted, since an M2 has room for two."""
        contract = self.contract
        if any(request.changes for request in contract.running(Modification)):
            self.after(1, self._activate)
        elif self.change == JOIN and not contract.has_technical_contract:
            self.silence = WAITS
            self.was_declined = True
            self.waits_for_retailer = True
            self.world.write("Rechazo", "M2", "02", self.world.new_code(), contract, _lack_of_contract())
        else:
            ripe = [each for each in contract.running(Notice) if each.silence == TACIT and each is not self]
            others = [
                each for each in ripe if each.last_day < self.world.today and each.change in (POWER, SHARES)
            ]
            together = [self, *others[:1]] if self.change in (POWER, SHARES) else [self]
            for notice in together:
                _apply(self.world, contract, notice.change, notice.wanted)
            changes = [notice.change for notice in together]
            _tell_of(contract, changes, self._write_m2(changes))

    def _write_m2(self, changes):
        contract = self.contract
        motives = [M2_MOTIVES[change] for change in changes] if self.wanted.is_collective else ["08"]
        data = activation_node(self.world, contract)
        data["MotivoActivacionUnidireccional"] = [{"Motivo": motive} for motive in motives]
        node = self_consumption_node(contract.installation or self.wanted, has_left=not contract.installation)
        is_left_out = self.is_terse and self.change != JOIN
        parts = {"DatosActivacion": data, "Contrato": {"Autoconsumo": None if is_left_out else node}}
        body = {"ActivacionModificaciones": parts}
        return self.world.write(
            "ActivacionModificacionDeATRUnidir", "M2", "05", self.world.new_code(), contract, body
        )

    def hear(self, heard):
        """Our rejection."""
        if self.world.today > self.last_day:
            self.refuse(heard, "", {"late": KNOWN})
        elif self in self.contract.matters:
            self.annul()

    def write_refusal(self, step, codes):
        """A late rejection is only ignored."""

    def annul(self):
        self.write("AnulacionD1", "10")
        if self.request:
            self.request.reject_in_field("F1")
        self.end()


def _lack_of_contract():
    return {"Rechazos": {"Rechazo": {"CodigoMotivo": "99", "Comentarios": "Falta el contrato técnico."}}}


class Modification(Matter):
    process = "M1"
    in_course = "40"
    changes = ()

    def take(self, heard):
        contract = self.contract
        self.wanted = Installation(
            heard.text("CAU"),
            heard.text("Colectivo") == "S",
            int(heard.text("PotInstaladaGen") or 0),
            heard.text("TipoSubseccion"),
        )
        self.changes = self._changes_in(heard)
        self.notices = [each for each in contract.running(Notice) if self._answers(each)]
        reasons = usual_reasons(self.world, contract, heard)
        if contract.is_ours:
            reasons |= self._own_reasons(heard)
        if self.refuse(heard, "02", reasons):
            self.end()
            return
        day = max(working_days(3, self.world.today), heard.day("FechaPrevistaAccion") or self.world.today)
        terms = {"TipoActivacionPrevista": "A0", "FechaActivacionPrevista": day}
        self.write("AceptacionModificacionDeATR", "02", {"AceptacionModificacionDeATR": {"Contrato": terms}})
        for notice in self.notices:
            notice.request = self
        self.luck = self.world.luck
        self.on(day, self._go_to_the_field)

    def _changes_in(self, heard):
        current = self.contract.installation
        if heard.text("TipoAutoconsumo") in ("00", "0C"):
            return [LEAVE]
        if heard.text("TipoSolicitudAdministrativa") == "R":
            return [SHARES]
        if not current or current.cau != self.wanted.cau:
            return [JOIN]
        found = [TYPE] if current.subsection != self.wanted.subsection else []
        return [*found, POWER] if self.wanted.watts not in (0, current.watts) else found

    def _answers(self, notice):
        is_same = notice.change in self.changes or (notice.change == END and LEAVE in self.changes)
        return is_same and notice.wanted.cau == self.wanted.cau and notice.is_met_by(self.wanted)

    def _own_reasons(self, heard):
        contract = self.contract
        current = contract.installation
        told = contract.told_by.get
        documents = set(heard.texts.get("TipoDocAportado", ()))
        reasons = {}
        if contract.is_cut:
            reasons["12"] = told("cut")
        if int(heard.text("Potencia")) != contract.watts:
            reasons["G9"] = told("watts")
        if not self.changes:
            reasons["G8"] = told("installation")
        if JOIN in self.changes and current:
            reasons["H3"] = None  # the model gives a supply point one CAU, though the rules allow more
        if JOIN not in self.changes and not (current and current.cau == self.wanted.cau):
            reasons["99"] = told("installation")
        if JOIN in self.changes and not contract.has_technical_contract:
            reasons["99"] = None
            contract.rejected_for_its_technical_contract = self.wanted
        for change, code in ((TYPE, "E6"), (SHARES, "G6")):
            if change in self.changes and not self.notices and _too_soon(self.world, current, change):
                reasons[code] = told(change)
        if self._lacks_agreement(documents):
            reasons["E7"] = self._cause_of_lacking_papers()
        if JOIN in self.changes and not (self.notices or self.wanted.is_collective or "10" in documents):
            reasons["H7"] = self._cause_of_lacking_papers()
        return reasons

    def _lacks_agreement(self, documents):
        motives = {notice.motive for notice in self.notices}
        if motives & {"15", "22"} or ("11" in motives and "12" in documents):
            return False
        needs_it = self.wanted.is_collective and set(self.changes) & set(NEEDS_AGREEMENT)
        return bool(needs_it) and not {"09", "12"} <= documents

    def _cause_of_lacking_papers(self):
        """With a letter on its way, the retailer may count on a notice that has ended, or on old data."""
        letters = [letter for letter in self.world.letters if letter.cups == self.contract.cups]
        return KNOWN if all(letter.has_arrived for letter in letters) else None

    def _go_to_the_field(self):
        needs_the_others = self.wanted.is_collective and set(self.changes) & {SHARES, TYPE}
        if self.luck == INCIDENT:
            self.waits_for_retailer = True
            self._report_incident("01")
            self.on(self.world.today + 31 * DAY, lambda: self.reject_in_field("A1"))
        elif needs_the_others and self.luck == OTHERS_DO_NOT_ASK:
            self._report_incident("14")
            self.on(self.world.today + 30 * DAY, lambda: self.reject_in_field("E9"))
        else:
            self._activate()

    def _report_incident(self, code):
        incident = {"Incidencia": {"CodigoMotivo": code, "Comentarios": "Incidencia."}}
        self.write("IncidenciasATRDistribuidor", "03", {"IncidenciasATRDistribuidor": incident})

    def _activate(self):
        contract = self.contract
        for change in self.changes:
            _apply(self.world, contract, change, self.wanted)
        parts = {
            "DatosActivacion": activation_node(self.world, contract),
            "Contrato": contract_node(contract),
        }
        letter = self.write("ActivacionModificacionDeATR", "05", {"ActivacionModificaciones": parts})
        self.end()
        _tell_of(contract, self.changes, letter)

    def reject_in_field(self, code):
        self.write_rejection("04", code)
        if code == "E9":
            for notice in self.notices:
                if notice.silence == FALLS:
                    notice.end()
        self.end()

    def lose_contract(self):
        self.reject_in_field("11")

    def end(self):
        for notice in self.contract.running(Notice):
            if notice.request is self:
                notice.request = None
        super().end()

    def hear(self, heard):
        is_running = self in self.contract.matters
        if heard.step == "13" and self.waits_for_retailer:
            self.waits_for_retailer = False
            self.appointments = []
            self.after(2, self._activate)
        elif heard.step == "06" and not is_running:
            self.refuse(heard, "07", {"43": self.last_letter})
        elif heard.step == "06":
            self.write("AceptacionAnulacion", "07")
            self.end()


def receive(world, contract, heard):
    if (heard.process, heard.step) == ("M1", "01"):
        world.requests[heard.code] = Modification(world, contract, heard.code)
        world.requests[heard.code].take(heard)
    else:
        world.requests[heard.code].hear(heard)


def propose(world, contract, choice, *, is_neighbour, is_terse):
    """Someone asks the distributor for a change. A neighbour lives in the collective's building."""
    current = contract.installation
    if not current:
        options = FOR_A_NEIGHBOUR if is_neighbour else FOR_AN_OUTSIDER
    else:
        options = FOR_A_MEMBER if current.is_collective else FOR_AN_INDIVIDUAL
    motive, change, silence = options[choice % len(options)]
    rivals = contract.running(Notice)
    is_clashing = any(each.change == change or {each.change, change} & {JOIN, LEAVE, END} for each in rivals)
    if not contract.is_ours or is_clashing or _too_soon(world, current, change):
        return
    wanted = current or Installation(
        COLLECTIVE_CAU if is_neighbour else f"{contract.cups}A000", is_neighbour, 4000
    )
    if change == POWER:
        wanted = replace(wanted, watts=wanted.watts + 1000)
    if change == TYPE:
        wanted = replace(wanted, subsection="20" if wanted.subsection == "21" else "21")
    Notice(world, contract, motive, change, silence, wanted, is_terse=is_terse)


def sign_technical_contract(world, contract, *, is_terse):
    """Whoever was refused for lack of it is told that the supply can now be contracted."""
    was_missing = not contract.has_technical_contract
    contract.has_technical_contract = True
    stalled = [each for each in contract.running(Notice) if each.change == JOIN and each.silence == WAITS]
    wanted = stalled[0].wanted if stalled else contract.rejected_for_its_technical_contract
    if not (was_missing and wanted and contract.is_ours) or contract.installation:
        return
    for notice in stalled:
        if notice.was_declined:  # the new notice takes its place
            notice.end()
    Notice(world, contract, "20", JOIN, WAITS if wanted.is_collective else TACIT, wanted, is_terse=is_terse)


def hear_another_members_objection(contract):
    for notice in contract.running(Notice):
        if notice.wanted.is_collective and notice.last_day >= notice.world.today:
            notice.annul()
