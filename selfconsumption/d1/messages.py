"""The XML of D1."""

from datetime import date
from typing import TypedDict

from portal.cases.documents import Attachment
from portal.cases.flow import Arguments, Body, Step, deciding
from portal.cnmc.node import Node
from portal.phrases import phrase
from portal.requests.electricity import messages as electricity
from selfconsumption.messages import InstallationData, SupplyValues, installations, supply_values

REJECTION_SCHEMA = "RechazoD1"
# The element behind each field of the rejection's form.
REJECTION_ELEMENTS = {
    "code": "CodigoMotivo",
    "comment": "Rechazo/Comentarios",
}
# The element behind each of a discount's texts.
DISCOUNT_FIELDS = {
    "invoice": "CodigoFiscalFactura",
    "days": "DiasRetardoActivAutocons",
    "yearly_energy": "ValorEnergiaAnualCalculada",
    "hourly_energy": "ValorEnergiaHorariaCalculada",
    "power": "PotInstaladaGen",
}


class Discount(TypedDict):
    """What billing needs of a late activation. Numbers are as they came, and dates in ISO form."""

    invoice: str
    days: str
    yearly_energy: str
    hourly_energy: str
    power: str
    since: str | None
    start: str | None
    end: str | None


# A notice that announces a discount but gives no figures still gets its row.
_NO_FIGURES = Discount(
    invoice="", days="", yearly_energy="", hourly_energy="", power="", since=None, start=None, end=None
)


class Notice(TypedDict):
    """One change. A D1 may hold several. Dates are in ISO form."""

    # Table 109.
    motive: str
    # When it is foreseen, and the last day to reject it.
    day: str | None
    limit: str | None
    supply: SupplyValues
    installations: list[InstallationData]
    discounts: list[Discount]


def _iso_day(node: Node, path: str) -> str | None:
    day = node.day(path)
    return day.isoformat() if day else None


def _discount(node: Node) -> Discount:
    return Discount(
        invoice=node.text(DISCOUNT_FIELDS["invoice"]),
        days=node.text(DISCOUNT_FIELDS["days"]),
        yearly_energy=node.text(DISCOUNT_FIELDS["yearly_energy"]),
        hourly_energy=node.text(DISCOUNT_FIELDS["hourly_energy"]),
        power=node.text(DISCOUNT_FIELDS["power"]),
        since=_iso_day(node, "FechaInicioConteoActivAutocons"),
        start=_iso_day(node, "FechaDesde"),
        end=_iso_day(node, "FechaHasta"),
    )


def _notice(motive: Node) -> Notice:
    node = Node(motive.element.getparent())
    return Notice(
        motive=motive.value.zfill(2)[:4],
        day=_iso_day(node, "FechaPrevistaAplicacionCambioATR"),
        limit=_iso_day(node, "FechaMaximaRechazo"),
        supply=supply_values(node),
        installations=installations(node),
        discounts=[_discount(item) for item in node.all("InfoRetardoActivAutocons")],
    )


def notices(message: Node) -> Arguments:
    found = [_notice(motive) for motive in message.all("MotivoCambioATRDesdeDistribuidora") if motive.value]
    return {
        "notices": deciding(found, "MotivoCambioATRDesdeDistribuidora"),
        "links": electricity.links(message),
    }


def rejection_body(*, day: date, code: str, comment: str, attachments: list[Attachment]) -> Body:
    return {
        "Rechazos": {
            "FechaRechazo": day,
            "Rechazo": {"Secuencial": 1, "CodigoMotivo": code, "Comentarios": comment},
            "RegistrosDocumento": electricity.documents_node(attachments),
        }
    }


STEPS = (
    Step("01", "NotificacionCambiosATRDesdeDistribuidor", phrase("Notice of a change"), "notify", notices),
    Step("02", REJECTION_SCHEMA, phrase("Our rejection")),
    Step("10", "AnulacionD1", phrase("Notice annulled"), "annul"),
)
