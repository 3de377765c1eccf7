from portal.cases.flow import Step
from portal.phrases import phrase
from portal.requests.electricity import messages as electricity

SCHEMA = "CambiodeComercializadorSinCambios"
ELEMENTS = {"comments": "Comentarios"}


def request_body(values, customer):
    request = {
        **electricity.timing_node(None),
        "ContratacionIncondicionalPS": False,
        "ContratacionIncondicionalBS": False,
        "IndEsencial": "00",
    }
    return {
        SCHEMA: {
            "DatosSolicitud": request,
            "Cliente": electricity.customer_node(customer),
            "Comentarios": values.get("comments"),
        }
    }


def _activation(message):
    return {"day": electricity.activation_day(message)}


STEPS = (
    Step("01", SCHEMA, phrase("Our request")),
    *electricity.answer_steps("02", f"Aceptacion{SCHEMA}", electricity.acceptance),
    Step("05", f"Activacion{SCHEMA}", phrase("Activation"), "activate", _activation),
    *electricity.cancellation_steps("08", "09", "AceptacionAnulacion"),
)
