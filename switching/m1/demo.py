"""The practice distributor's part in a change of contract, and the demo's cases."""

from django.utils.translation import gettext_lazy as _

from portal.cnmc.reader import Record
from portal.demo import scripts
from portal.demo.studio import Studio
from switching._electricity import asked
from switching._electricity import demo as shared


def _is_a_change_of_contract(request: Record) -> bool:
    return not request.root.find("Autoconsumo")


scripts.KEYWORDS.setdefault("M1", {}).update(campo=_("Rejects a change of contract in the field"))
shared.Part(
    shared.acceptance("AceptacionModificacionDeATR"),
    shared.activation("ActivacionModificacionDeATR", "ActivacionModificaciones"),
    rejection="22",
    cancellation=("06", "07"),
).register("M1", when=_is_a_change_of_contract)


@scripts.seed
def _stories(studio: Studio) -> None:
    studio.story(10, 88).file("M1_contract", studio.supply(), change=asked.TERMS, p1="3,3", p2="3,3").hear(
        2, after=0
    )
    if studio.round == 0:
        supply = studio.supply()
        newcomer = {name: value for name, value in studio.identity("9901").items() if name != "cups"}
        studio.story(20, 60).file("M1_contract", supply, change=asked.HOLDER, **newcomer).hear(2, after=1)
