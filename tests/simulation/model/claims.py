"""R1: claims (CNMC R1 §4)."""

from tests.simulation.model.world import DAY, KNOWN, Matter

# By `World.luck`.
ASKS_FOR_INFORMATION = 1
TAKES_IT_UP_AGAIN = 2


class Claim(Matter):
    process = "R1"

    def take(self, heard):
        self.about = (heard.text("NumFacturaATR"), heard.text("Identificador"))
        twins = [
            each for each in self.contract.running(Claim) if each is not self and each.about == self.about
        ]
        if self.refuse(heard, "02", {"84": KNOWN} if twins else {}):
            self.end()
            return
        accepted = {"DatosAceptacion": {"CodigoReclamacionDistribuidora": f"R{self.code}"}}
        self.write("AceptacionReclamacion", "02", {"AceptacionReclamacion": accepted})
        self.luck = self.world.luck
        self.after(3, self._ask if self.luck == ASKS_FOR_INFORMATION else self._close)

    def write_refusal(self, step, codes):
        reasons = [{"CodigoMotivo": code, "Comentarios": "Rechazo."} for code in codes]
        self.write("RechazoReclamacion", step, {"Rechazos": {"Rechazo": reasons}})

    def _communicate(self, kind):
        body = {
            "DatosInformacion": {"TipoComunicacion": kind},
            "Comentarios": f"Nota del {self.world.today}.",
        }
        self.write("PeticionInformacionAdicionalReclamacion", "03", {"InformacionAdicional": body})

    def _ask(self):
        self.waits_for_retailer = True
        self._communicate("01")
        self.on(self.world.today + 21 * DAY, self._close)

    def _close(self):
        data = {"Tipo": "02", "Subtipo": "009", "ResultadoReclamacion": "01"}
        self.write("CierreReclamacion", "05", {"CierreReclamacion": {"DatosCierre": data}})
        if self.luck == TAKES_IT_UP_AGAIN:
            self.luck = 0
            self._communicate("02")
            self.after(5, self._close)
        else:
            self.end()

    def lose_contract(self):
        """A former customer's claim goes on."""

    def hear(self, heard):
        is_running = self in self.contract.matters
        if heard.step == "04" and self.waits_for_retailer:
            self.waits_for_retailer = False
            self.appointments = []
            self.after(2, self._close)
        elif heard.step == "08" and not is_running:
            self.refuse(heard, "09", {"43": self.last_letter})
        elif heard.step == "08":
            self.write("AceptacionAnulacionReclamacion", "09")
            self.end()


def receive(world, contract, heard):
    if heard.step == "01":
        world.requests[heard.code] = Claim(world, contract, heard.code)
        world.requests[heard.code].take(heard)
    else:
        world.requests[heard.code].hear(heard)
