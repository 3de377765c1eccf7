"""A cut-down C1, the change of retailer: the example in docs/adding-a-process.md."""

from portal.cases.flow import Process, Step
from portal.cnmc import ELECTRICITY
from portal.phrases import phrase
from portal.requests import contracting
from portal.requests.electricity import messages as electricity
from portal.requests.flow import DRAFT

STEPS = (
    Step("01", "CambiodeComercializadorSinCambios", phrase("Our request")),
    *electricity.answer_steps("02", "AceptacionCambiodeComercializadorSinCambios", electricity.acceptance),
    Step(
        "05",
        "ActivacionCambiodeComercializadorSinCambios",
        phrase("Activation"),
        "activate",
        lambda message: {"day": electricity.activation_day(message)},
    ),
    *electricity.cancellation_steps("08", "09", "AceptacionAnulacion"),
)


class C1(contracting.ContractRequest):
    spec = Process(
        key="C1",
        name="C1",
        title="Change of retailer",
        sector=ELECTRICITY,
        code="C1",
        steps=STEPS,
        states=contracting.STATES,
        initial=DRAFT,
        closed=contracting.CLOSED,
    )
    cancel_step, reply_step, basis = "08", "13", "CNMC C1"
    in_customers_words = "el cambio de comercializadora"

    class Meta:
        proxy = True

    def request_checks(self, move):
        return electricity.holder_checks(self)

    def request_body(self, rules):
        flags = {
            "ContratacionIncondicionalPS": False,
            "ContratacionIncondicionalBS": False,
            "IndEsencial": "00",
        }
        return {
            "CambiodeComercializadorSinCambios": {
                "DatosSolicitud": electricity.timing_node(None) | flags,
                "Cliente": electricity.customer_node(self.supply.customer),
                "Comentarios": self.values.get("comments"),
            }
        }
