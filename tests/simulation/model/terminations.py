"""B1: terminations and cuts (CNMC B1 §4 and §6)."""

from dateutil.relativedelta import relativedelta

from tests.simulation.model.world import DAY, KNOWN, Matter, usual_reasons, working_days

END_OF_ACTIVITY = "01"
END_OF_CONTRACT = "02"
CUT = "03"
UNPAID = "04"
NOTICE_DAYS = {END_OF_ACTIVITY: 5, END_OF_CONTRACT: 15, CUT: 2, UNPAID: 5}
IN_COURSE = {END_OF_ACTIVITY: "B5", END_OF_CONTRACT: "B6", CUT: "B7", UNPAID: "B8"}
# By `World.luck`.
INCIDENTS = {1: "01", 2: "13"}
PREVENTED = 3


class Termination(Matter):
    process = "B1"

    def __init__(self, world, contract, motive, code=None):
        super().__init__(world, contract, code)
        self.motive = motive
        self.in_course = IN_COURSE[motive]
        self.luck = world.luck
        self.has_cut = False
        self.is_activated = False
        # Whether whoever lives there does not want it.
        self.is_refused = False

    def take(self, heard):
        reasons = usual_reasons(self.world, self.contract, heard, may_replace=self._may_replace)
        if self.motive == END_OF_ACTIVITY:
            reasons.pop("D7", None)  # it does not wait for a withdrawal
        if self.contract.is_ours:
            reasons |= self._protections()
            if self.motive == CUT and self.contract.is_cut:
                reasons["35"] = self.contract.told_by["cut"]
            if self.motive == END_OF_ACTIVITY and not heard.text("Numero"):
                reasons["58"] = KNOWN
        if self.refuse(heard, "02", reasons):
            self.end()
        else:
            self.start(heard.day("FechaPrevistaAccion"))

    def _may_replace(self, other):
        return self.motive in (END_OF_ACTIVITY, UNPAID) and other.in_course == IN_COURSE[CUT]

    def _protections(self):
        contract = self.contract
        found = {}
        if self.motive in (CUT, UNPAID) and contract.is_essential:
            found["32"] = contract.told_by.get("essential")
        if self.motive in (CUT, UNPAID) and contract.has_social_tariff:
            found["D1"] = contract.told_by.get("social tariff")
        return found

    def start(self, asked_for=None):
        earliest = working_days(NOTICE_DAYS[self.motive], self.world.today)
        day = max(earliest, asked_for or earliest)
        if self.motive != CUT:
            self._accept(day)
            for other in self.contract.running(Termination):
                if other is not self and not other.has_cut:
                    other.write_rejection("02", "C8")
                    other.end()
        self.on(day, self._go_to_the_field)

    def _accept(self, day):
        data = {
            "FechaAceptacion": self.world.today,
            "TipoActivacionPrevista": "A0",
            "FechaActivacionPrevista": day,
        }
        return self.write(
            "AceptacionBajaSuspension", "02", {"AceptacionBajaSuspension": {"DatosAceptacion": data}}
        )

    def _go_to_the_field(self):
        if obstacles := list(self._protections()) or (["C7"] if self.luck == PREVENTED else []):
            self.write_rejection("07", *obstacles)
            self.end()
        elif self.motive == END_OF_ACTIVITY and self.luck in INCIDENTS:
            self._report_incident(INCIDENTS[self.luck])
        elif self.motive == END_OF_CONTRACT:
            self._transfer_to_last_resort()
        elif self.motive == CUT:
            self.has_cut = self.contract.is_cut = True
            letter = self._accept(self.world.today)
            # The acceptance does not give the motive, so it tells of a cut only whoever asked for it.
            self.contract.told_by["cut"] = letter if self.is_from_the_portal else None
            self.on(self.world.today + relativedelta(months=2), self._activate)
        else:
            self._activate()

    def _report_incident(self, code):
        self.luck = 0
        self.waits_for_retailer = True
        incident = {"Incidencia": {"CodigoMotivo": code, "Comentarios": "Incidencia."}}
        self.write("IncidenciasATRDistribuidor", "06", {"IncidenciasATRDistribuidor": incident})
        if code == "13":
            self.is_refused = True
            self.after(3, self._activate)
        else:
            self.on(self.world.today + 31 * DAY, self._give_up)

    def _give_up(self):
        self.write_rejection("07", "A1")
        self.end()

    def _transfer_to_last_resort(self):
        body = {
            "NotificacionComercializadorSalienteT1": {
                "DatosNotificacion": {"FechaActivacion": self.world.today}
            }
        }
        letter = self.write(
            "ActivacionTraspasoCORSaliente", "06", body, process="T1", code=self.world.new_code()
        )
        self.world.end_contract(self.contract, letter)

    def _activate(self):
        body = {"ActivacionBaja": {"DatosActivacionBaja": {"FechaActivacion": self.world.today}}}
        letter = self.write("ActivacionBajaSuspension", "05", body)
        self.is_activated = self.contract.is_disconnected = True
        for each in self.contract.running(Termination):  # it closes the cut that it replaced, too (§4.3)
            each.last_letter = letter
            each.end()
        self.world.end_contract(self.contract, letter)

    def lose_contract(self):
        self.write_rejection("07", "C1")
        self.end()

    def hear(self, heard):
        is_running = self in self.contract.matters
        if heard.step == "16" and self.waits_for_retailer:
            self.waits_for_retailer = False
            self.appointments = []
            self.after(2, self._activate)
        elif heard.step == "03" and not is_running:
            # Whoever still takes the home to be theirs, and dark, does right to ask for its reconnection.
            cause = (
                self.contract.told_by["ours"]
                if self.has_cut and not self.contract.is_ours
                else self.last_letter
            )
            self.refuse(heard, "04", {"43" if self.is_activated else "D2": cause})
        elif heard.step == "03":
            if self.has_cut:
                self.contract.is_cut = False
            body = {"AceptacionAnulacion": {"FechaAceptacion": self.world.today}}
            self.write("AceptacionAnulacionBaja", "04", body)
            self.end()


def receive(world, contract, heard):
    if heard.step == "01":
        world.requests[heard.code] = Termination(world, contract, heard.text("Motivo"), heard.code)
        world.requests[heard.code].take(heard)
    else:
        world.requests[heard.code].hear(heard)


def file_from_another_system(world, contract, motive):
    if contract.is_ours and not contract.is_cut and not any(matter.in_course for matter in contract.matters):
        request = Termination(world, contract, motive)
        world.requests[request.code] = request
        request.start()
