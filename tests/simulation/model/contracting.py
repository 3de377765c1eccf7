"""What the portal asks for an electricity contract: C1, C2, A3, a general M1 and E1. And E2's enquiry."""

from dateutil.relativedelta import relativedelta

from tests.simulation.model.world import (
    DAY,
    KNOWN,
    Matter,
    activation_node,
    contract_node,
    usual_reasons,
    working_days,
)

# By `World.luck`.
INCIDENT = 1
FAILS_IN_THE_FIELD = 3

SCHEMAS = {
    "C1": "CambiodeComercializadorSinCambios",
    "C2": "CambiodeComercializadorConCambios",
    "A3": "Alta",
    "M1": "ModificacionDeATR",
    "E1": "Desistimiento",
}
IN_COURSE = {"C1": "38", "C2": "39", "A3": "37", "M1": "40", "E1": "D7"}
# A cancellation's step, and its answer's.
CANCELLING = {
    "C1": ("08", "09"),
    "C2": ("08", "09"),
    "A3": ("06", "07"),
    "M1": ("06", "07"),
    "E1": ("08", "09"),
}


class Contracting(Matter):
    """A request that is answered, may meet an incident in the field, and is activated."""

    def __init__(self, world, contract, heard):
        super().__init__(world, contract, heard.code)
        self.process = heard.process
        self.in_course = IN_COURSE[heard.process]
        self.named = heard.texts["Identificador"][-1]
        self.changes_holder = heard.text("TipoSolicitudAdministrativa") in ("T", "S")
        self.watts = int(heard.text("Potencia") or 0)
        self.luck = world.luck

    def take(self, heard):
        if self.refuse(heard, "02", self.reasons(heard)):
            self.end()
            return
        day = max(working_days(2, self.world.today), heard.day("FechaPrevistaAccion") or self.world.today)
        schema = f"Aceptacion{SCHEMAS[self.process]}"
        foreseen = {"FechaActivacionPrevista": day}
        self.write(schema, "02", {schema: foreseen if self.process == "E1" else {"Contrato": foreseen}})
        self.on(day, self._go_to_the_field)

    def others_under_way(self):
        return {
            each.in_course: each.cause
            for each in self.contract.matters
            if each.in_course and each is not self
        }

    def too_soon(self):
        """The power of one holder changes once in 12 months."""
        last = self.contract.power_change
        is_another_change = self.watts not in (0, self.contract.watts) and not self.changes_holder
        if not (last and is_another_change and last.holder == self.contract.holder):
            return {}
        return {"65": last.letter} if self.world.today < last.day + relativedelta(months=12) else {}

    def _go_to_the_field(self):
        if self.luck == INCIDENT and self.process != "C1":
            self.waits_for_retailer = True
            incident = {"Incidencia": {"CodigoMotivo": "01", "Comentarios": "Ausente."}}
            self.write("IncidenciasATRDistribuidor", "03", {"IncidenciasATRDistribuidor": incident})
            self.on(self.world.today + 31 * DAY, lambda: self.fail("A1"))
        elif self.luck == FAILS_IN_THE_FIELD:
            self.fail("26")
        else:
            self.activate()

    def fail(self, code):
        self.write_rejection("04", code)
        self.end()

    def lose_contract(self):
        self.fail("11")

    def put_in_force(self, schema, node):
        """Returns the activation, which a withdrawal can undo for as long as it is the last."""
        contract = self.contract
        before = (contract.holder, contract.watts, contract.power_change)
        if self.changes_holder or self.process == "A3":
            contract.holder = self.named
        has_new_power = self.watts not in (0, contract.watts)
        contract.watts = self.watts or contract.watts
        parts = {
            "DatosActivacion": activation_node(self.world, contract),
            "Contrato": contract_node(contract),
        }
        letter = self.write(schema, "05", {node: parts})
        contract.told_by |= dict.fromkeys(("essential", "watts"), letter)
        if contract.holder != before[0] or self.process != "M1":
            contract.told_by["holder"] = letter
        if has_new_power and self.process != "A3":
            contract.note_power_change(self.world.today, letter)
        self.before = before
        self.end()
        return letter

    def hear(self, heard):
        ours, theirs = CANCELLING[self.process]
        if heard.step == "13" and self.waits_for_retailer:
            self.waits_for_retailer = False
            self.appointments = []
            self.after(2, self.activate)
        elif heard.step == ours and self not in self.contract.matters:
            self.refuse(heard, theirs, {"43": self.last_letter})
        elif heard.step == ours:
            self.write("AceptacionAnulacion", theirs)
            self.end()


class Arrival(Contracting):
    def reasons(self, heard):
        contract = self.contract
        told = contract.told_by
        reasons = self.others_under_way()
        if (day := heard.day("FechaPrevistaAccion")) and day < self.world.today:
            reasons["46"] = KNOWN
        if contract.is_ours:
            reasons["21" if self.process == "A3" else "11"] = told["ours"]
        # What another retailer has done with it since it left, we cannot know.
        elif (self.process == "A3") != contract.is_disconnected:
            reasons["21" if self.process == "A3" else "02"] = None
        elif self.process != "A3" and self.changes_holder == (self.named == contract.holder):
            reasons["55" if self.changes_holder else "03"] = None
        return reasons | self.too_soon() if self.process == "C2" else reasons

    def activate(self):
        contract = self.contract
        contract.is_ours = True
        contract.is_disconnected = False
        schema = f"Activacion{SCHEMAS[self.process]}"
        contract.told_by["ours"] = self.put_in_force(schema, schema)


class Change(Contracting):
    def reasons(self, heard):
        contract = self.contract
        reasons = usual_reasons(self.world, contract, heard, may_replace=self._goes_over)
        if not contract.is_ours:
            return reasons
        if self.changes_holder:
            reasons.pop("03", None)
            if self.named == contract.holder:
                reasons["55"] = None  # the portal's may be another, by a list that is out of date
        elif contract.is_cut:
            reasons["12"] = contract.told_by.get("cut")
        if self.watts == contract.watts and not self.changes_holder:
            reasons["J4"] = contract.told_by.get("watts", KNOWN)
        return reasons | self.too_soon()

    def _goes_over(self, other):
        """A cut that was carried out, and a termination that the occupant refuses."""
        return self.changes_holder and (
            getattr(other, "has_cut", False) or getattr(other, "is_refused", False)
        )

    def activate(self):
        self.put_in_force("ActivacionModificacionDeATR", "ActivacionModificaciones")
        for other in list(self.contract.matters):
            if self.changes_holder and getattr(other, "is_refused", False):
                other.lose_contract()


class Withdrawal(Contracting):
    def reasons(self, heard):
        contract = self.contract
        self.original = self.world.requests.get(heard.text("CodigoDeSolicitudRef"))
        last = self.world.last_movement(contract)
        if not contract.is_ours:
            return {"11": contract.told_by["ours"]}
        if not hasattr(self.original, "before"):  # the model undoes only what it can put back
            return {"D8": None}
        if last is not self.original.last_letter:
            return {"D9": last}
        if self.original.process == "M1" and self.original.changes_holder and not self.original.watts:
            return {"E2": KNOWN}
        rivals = [cause for code, cause in self.others_under_way().items() if not code.startswith("B")]
        return {"I8": rivals[0]} if rivals else {}

    def activate(self):
        contract = self.contract
        if self.world.last_movement(contract) is not self.original.last_letter:
            self.fail("D9")
            return
        data = {"FechaActivacion": self.world.today, "ResultadoActivacion": "02" if contract.is_cut else "01"}
        letter = self.write(
            "ActivacionDesistimiento", "05", {"ActivacionDesistimiento": {"DatosNotificacion": data}}
        )
        self.end()
        holder, watts, contract.power_change = self.original.before
        if holder != contract.holder:
            contract.told_by["holder"] = None
        contract.holder = holder
        contract.watts = watts
        contract.told_by["watts"] = letter
        if self.original.process != "M1":
            self.world.end_contract(contract, letter)
            contract.is_disconnected = self.original.process == "A3"


class Reinstatement(Matter):
    """Another retailer wants a wrongful switch undone. Silence ends it."""

    process = "E2"

    def __init__(self, world, contract):
        super().__init__(world, contract)
        world.requests[self.code] = self
        self.takes_it_away = contract.is_ours
        self.waits_for_retailer = True
        body = {
            "CodigoDeSolicitudRef": "000000000001",
            "TipoDeReposicion": "03" if contract.is_ours else "01",
            "FechaPrevistaAccion": working_days(6, world.today),
        }
        self.write("ConsultaSolicitudReposicion", "14", {"SolicitudReposicion": body})
        self.after(12, self.lose_contract)

    def lose_contract(self):
        self.write("AceptacionAnulacion", "10")
        self.end()

    def hear(self, heard):
        if not self.waits_for_retailer:
            return
        if heard.text("CodigoMotivo"):
            self.end()
            return
        self.waits_for_retailer = False
        self.appointments = []
        self.after(2, self._activate)

    def _activate(self):
        contract = self.contract
        if contract.is_ours != self.takes_it_away or contract.is_disconnected:
            self.lose_contract()
        elif self.takes_it_away:
            schema = "NotificacionActivacionPorReposicion"
            data = {"Fecha": self.world.today, "ResultadoActivacion": "01"}
            letter = self.write(schema, "06", {schema: {"DatosActivacion": data}})
            self.end()
            self.world.end_contract(contract, letter)
        else:
            self._give_back()

    def _give_back(self):
        contract = self.contract
        contract.is_ours = True
        data = activation_node(self.world, contract)
        parts = {
            "DatosNotificacion": {
                "FechaActivacion": data.pop("Fecha"),
                "ResultadoActivacion": "01",
                **data,
            },
            "Contrato": contract_node(contract),
            "IdCliente": {"TipoIdentificador": "NI", "Identificador": contract.holder},
        }
        letter = self.write("ActivacionReposicion", "05", {"ActivacionReposicion": parts})
        contract.told_by |= dict.fromkeys(("ours", "essential", "watts", "holder"), letter)
        self.end()
        for other in contract.running(Arrival):
            other.fail("I7")


def receive(world, contract, heard):
    if heard.step != "01":
        world.requests[heard.code].hear(heard)
        return
    kind = {"M1": Change, "E1": Withdrawal}.get(heard.process, Arrival)
    world.requests[heard.code] = kind(world, contract, heard)
    world.requests[heard.code].take(heard)


def enquire(world, contract):
    if not (contract.is_disconnected or contract.running(Reinstatement)):
        Reinstatement(world, contract)
