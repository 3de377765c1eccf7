"""The distributor's messages that several tests need."""

from datetime import date

from portal.demo.scripts import Reply
from selfconsumption.demo import installation, notice


def d1(supply, motive="04", *, collective=False, **fields):
    return notice(motive, installation(supply, collective=collective), **fields)


def link(kind):
    return {"type": kind, "url": f"https://example.com/{kind}", "token": ""}


def b1_accepted(day=None):
    dates = {"TipoActivacionPrevista": "A0", "FechaActivacionPrevista": day or date(2027, 1, 12)}
    return Reply("AceptacionBajaSuspension", "02", {"AceptacionBajaSuspension": {"DatosAceptacion": dates}})


def r1_news(kind, comment="Texto.", **parts):
    body = {"DatosInformacion": {"TipoComunicacion": kind}, "Comentarios": comment, **parts}
    return Reply("PeticionInformacionAdicionalReclamacion", "03", {"InformacionAdicional": body})


def r1_asking(*kinds, limit=date(2027, 2, 1)):
    asked = [{"TipoInformacionAdicional": kind, "FechaLimiteEnvio": limit} for kind in kinds]
    return r1_news("01", SolicitudesInformacionAdicional={"SolicitudInformacionAdicional": asked})


def r1_closed(**data):
    data = {"Tipo": "02", "Subtipo": "009", "ResultadoReclamacion": "01", **data}
    return Reply("CierreReclamacion", "05", {"CierreReclamacion": {"DatosCierre": data}})


D1_ANNULLED = Reply("AnulacionD1", "10")
B1_ENDED = Reply("ActivacionBajaSuspension", "05")
B1_CANCELLED = Reply("AceptacionAnulacionBaja", "04")
R1_ACCEPTED = Reply(
    "AceptacionReclamacion",
    "02",
    {"AceptacionReclamacion": {"DatosAceptacion": {"CodigoReclamacionDistribuidora": "REC-77"}}},
)
SWITCH_ANNOUNCED = Reply("AceptacionCambiodeComercializadorSaliente", "11")
SWITCHED_AWAY = Reply("ActivacionComercializadorSaliente", "06")
CLAIM = {"subtype": "009", "invoice": "F-1", "comments": "La lectura no es la del contador."}
M1_ACCEPTED = Reply(
    "AceptacionModificacionDeATR",
    "02",
    {
        "AceptacionModificacionDeATR": {
            "Contrato": {"TipoActivacionPrevista": "A0", "FechaActivacionPrevista": date(2027, 1, 12)}
        }
    },
)
SHARING = {"agreement": link("09"), "coefficients": link("12")}
