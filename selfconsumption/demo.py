"""The distributor's messages that the practice scripts of D1 and M1 share, and the demo's cases."""

from collections.abc import Sequence

from portal.cases.documents import link_attachment
from portal.cases.flow import Body
from portal.cases.forms import CHANNELS
from portal.demo import scripts
from portal.demo.scripts import Reply
from portal.demo.studio import Story, Studio
from portal.supplies.models import SupplyPoint
from selfconsumption.messages import AGREEMENT, COEFFICIENTS

COLLECTIVE_CAU = "ES9901000000009000PL0FA000"
LINK = "https://example.com/documentos/"


def installation(supply: SupplyPoint, *, collective: bool = False) -> Body:
    """An invented self-consumption: the supply point's own, or the demo's one collective."""
    generator = {
        "PotInstaladaGen": 45000 if collective else 4200,
        "TipoInstalacion": "02" if collective else "01",
        "EsquemaMedida": "A",
        "TecGenerador": "b11",
        "SSAA": "N",
    }
    data = {
        "CAU": COLLECTIVE_CAU if collective else f"{supply.cups[:20]}0FA000",
        "TipoAutoconsumo": "12",
        "TipoSubseccion": "21",
        "Colectivo": collective,
        "DatosInstGen": generator,
    }
    return {"DatosSuministro": {"TipoCUPS": "01"}, "DatosCAU": data}


def notice(
    motive: str, self_consumption: Body | None = None, *, days_ago: int = 0, code: str = "", **fields: object
) -> Reply:
    """A D1. `fields` are further elements of its body."""
    body = {"MotivoCambioATRDesdeDistribuidora": motive, **fields}
    if self_consumption:
        body["InfoRegistroAutocons"] = {"Autoconsumo": self_consumption}
    schema = "NotificacionCambiosATRDesdeDistribuidor"
    return Reply(schema, "01", {schema: body}, days_ago=days_ago, code=code)


def activation(
    self_consumption: Body | None,
    conditions: Body | None = None,
    *,
    code: str = "",
    motives: Sequence[str] = (),
) -> Reply:
    """With a code of its own it is an M2, with those `motives` (table 136); otherwise it answers our M1."""
    data: Body = {"IndEsencial": "00"}
    contract = {"Autoconsumo": self_consumption, "CondicionesContractuales": conditions}
    body = {"ActivacionModificaciones": {"DatosActivacion": data, "Contrato": contract}}
    if not code:
        return Reply("ActivacionModificacionDeATR", "05", body)
    given = motives or _usual_motives(self_consumption)
    data["MotivoActivacionUnidireccional"] = [{"Motivo": motive} for motive in given]
    return Reply("ActivacionModificacionDeATRUnidir", "05", body, process="M2", code=code)


def _usual_motives(self_consumption: Body | None) -> list[str]:
    """A leaving; joining a collective, with its power; or any change of an individual installation."""
    data = (self_consumption or {}).get("DatosCAU")
    if not isinstance(data, dict) or data.get("TipoAutoconsumo") == "0C":
        return ["06"]
    return ["03", "04"] if data.get("Colectivo") in (True, "S") else ["08"]


def _noticed(
    studio: Studio, least: int, most: int, scene: str = "new_installation", *, code: str = ""
) -> Story:
    """A notice that came between `least` and `most` days ago. `code` is its distributor's."""
    story = studio.story(least, most)
    return story.stage(scene, studio.supply(code=code))


def _accepted(story: Story, **values: object) -> Story:
    """Two working days later, our M1 accepts the story's notice."""
    return story.wait(2).file("M1", story.case.supply, **values)


@scripts.seed
def stories(studio: Studio) -> None:
    """One round of everyday notices. The first round adds a collective, and the rare ones."""
    for _repeat in range(3):
        _accepted(_noticed(studio, 35, 85)).finish()
        _noticed(studio, 20, 70, "tacit").wait(2).finish()
    _noticed(studio, 0, 11)
    _noticed(studio, 5, 85, "discount")
    disowned = _noticed(studio, 30, 80).wait(3)
    disowned.do("reject", code="F1", comment="El cliente no reconoce la instalación.").deliver().finish()
    _accepted(_noticed(studio, 3, 6), comments="#espera").hear(after=1)
    agreed = _noticed(studio, 2, 8)
    agreed.do("record_answer", answer="agrees", channel=CHANNELS["phone"], day=agreed.rules.today)
    if studio.round == 0:
        _collective_story(studio)
        _rare_stories(studio)


def _collective_story(studio: Studio) -> None:
    """Four members, of which only the last has asked so far."""
    for _member in range(3):
        _noticed(studio, 12, 12, "collective", code="9901")
    _accepted(
        _noticed(studio, 12, 12, "collective", code="9901"),
        comments="#colectivo",
        agreement=link_attachment(f"{LINK}agreement", kind=AGREEMENT),
        coefficients=link_attachment(f"{LINK}coefficients", kind=COEFFICIENTS),
    ).hear(2, after=1)


def _rare_stories(studio: Studio) -> None:
    _noticed(studio, 3, 3, "lapsing")
    _noticed(studio, 2, 2, "_leaving")
    _noticed(studio, 6, 6, "contractable").hear(2, after=1)
    _noticed(studio, 20, 30, "annulled").finish()
    _noticed(studio, 20, 22, "tacit")
    _accepted(_noticed(studio, 6, 6), comments="#rechazo").hear(after=1)
