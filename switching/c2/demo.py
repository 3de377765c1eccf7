"""The practice distributor's part in a C2, and the demo's cases."""

from portal.demo import scripts
from portal.demo.studio import Studio
from switching._electricity import asked
from switching._electricity import demo as shared

_SCHEMA = "CambiodeComercializadorConCambios"

scripts.KEYWORDS["C2"] = shared.KEYWORDS
shared.Part(
    shared.acceptance(f"Aceptacion{_SCHEMA}"),
    shared.activation(f"Activacion{_SCHEMA}"),
    rejection="57",
    cancellation=("08", "09"),
).register("C2")


@scripts.seed
def _stories(studio: Studio) -> None:
    shared.new_customer(studio, "C2", (10, 88), change=asked.HOLDER).hear(2, after=0)
