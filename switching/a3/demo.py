"""The practice distributor's part in an A3, and the demo's cases."""

from portal.demo import scripts
from portal.demo.studio import Studio
from switching._electricity import asked
from switching._electricity import demo as shared

_A_HOME = {
    "cnae": "9820",
    "p1": "4,6",
    "p2": "4,6",
    "paper": asked.ELECTRONIC_CERTIFICATE,
    "paper_code": "DEMO0001",
}

scripts.KEYWORDS["A3"] = shared.KEYWORDS
shared.Part(
    shared.acceptance("AceptacionAlta"),
    shared.activation("ActivacionAlta"),
    rejection="21",
    cancellation=("06", "07"),
).register("A3")


@scripts.seed
def _stories(studio: Studio) -> None:
    if studio.round == 0:
        shared.new_customer(studio, "A3", (5, 5), comments="#incidencia", **_A_HOME).hear(2, after=1)
    else:
        shared.new_customer(studio, "A3", (10, 88), **_A_HOME).hear(2, after=1)
