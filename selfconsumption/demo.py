"""The distributor's messages that the practice scripts of D1 and M1 share, and the demo's cases."""

from typing import Any

from portal.cases.forms import CHANNELS
from portal.demo import scripts
from portal.demo.scripts import Reply
from portal.demo.studio import Studio
from portal.supplies.models import SupplyPoint

COLLECTIVE_CAU = "ES9901000000009000PL0FA000"
LINK = "https://example.com/documentos/"


def installation(supply: SupplyPoint, *, collective: bool = False) -> dict[str, Any]:
    generator = {
        "PotInstaladaGen": 45000 if collective else 4200,
        "TipoInstalacion": "02" if collective else "01",
        "EsquemaMedida": "A",
    }
    data = {
        "CAU": COLLECTIVE_CAU if collective else f"{supply.cups[:20]}0FA000",
        "TipoAutoconsumo": "12",
        "TipoSubseccion": "21",
    }
    data |= {"Colectivo": collective, "DatosInstGen": generator | {"TecGenerador": "b11", "SSAA": "N"}}  # type: ignore[dict-item]
    return {"DatosSuministro": {"TipoCUPS": "01"}, "DatosCAU": data}


def notice(
    motive: str, self_consumption: Any = None, *, days_ago: int = 0, code: str = "", **fields: Any
) -> Reply:
    body = {"MotivoCambioATRDesdeDistribuidora": motive, **fields}
    body |= {"InfoRegistroAutocons": {"Autoconsumo": self_consumption}} if self_consumption else {}
    schema = "NotificacionCambiosATRDesdeDistribuidor"
    return Reply(schema, "01", {schema: body}, days_ago=days_ago, code=code)


def activation(self_consumption: Any, conditions: dict[str, Any] | None = None, *, code: str = "") -> Reply:
    """With a code of its own it is an M2; otherwise it answers our M1."""
    contract = {"Autoconsumo": self_consumption, "CondicionesContractuales": conditions}
    body = {"ActivacionModificaciones": {"DatosActivacion": {"IndEsencial": "00"}, "Contrato": contract}}
    return Reply(
        "ActivacionModificacionDeATRUnidir" if code else "ActivacionModificacionDeATR",
        "05",
        body,
        process="M2" if code else "",
        code=code,
    )


@scripts.seed
def stories(studio: Studio) -> None:
    def noticed(least: int, most: int, scene: str = "new_installation", **fields: Any) -> Any:
        return studio.story(least, most).stage(scene, studio.supply(**fields))

    def accepted(story: Any, **values: Any) -> Any:
        return story.wait(2).file("M1", story.case.supply, **values)

    for _repeat in range(3):
        accepted(noticed(35, 85)).finish()
        noticed(20, 70, "tacit").wait(2).finish()
    noticed(0, 11)
    noticed(5, 85, "discount")
    noticed(30, 80).wait(3).do(
        "reject", code="F1", comment="El cliente no reconoce la instalación."
    ).deliver().finish()
    accepted(noticed(3, 6), comments="#espera").hear(after=1)
    story = noticed(2, 8)
    story.do("record_answer", answer="agrees", channel=CHANNELS["phone"], day=story.rules.today)
    if studio.round == 0:
        documents = {
            name: {"type": kind, "url": LINK + name, "token": ""}
            for name, kind in (("agreement", "09"), ("coefficients", "12"))
        }
        for _member in range(3):
            noticed(12, 12, "collective", code="9901")
        accepted(noticed(12, 12, "collective", code="9901"), comments="#colectivo", **documents).hear(
            2, after=1
        )
        noticed(3, 3, "lapsing")
        noticed(6, 6, "contractable").hear(2, after=1)
        noticed(20, 30, "annulled").finish()
        noticed(20, 22, "tacit")
        accepted(noticed(6, 6), comments="#rechazo").hear(after=1)
