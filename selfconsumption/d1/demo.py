"""The practice distributor's part in D1, and the M2s that follow its notices."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.utils.translation import gettext_lazy as _

from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.supplies.models import SupplyPoint
from selfconsumption.demo import activation, installation, notice


def _code(prefix: str, supply: SupplyPoint, today: date) -> str:
    """A code of its own, for a letter that opens another case than the scene's first."""
    return f"{prefix}{today:%m%d}{supply.pk:06}"


@scripts.scene(_("A new installation, for you to answer"), "D1")
def new_installation(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield notice("04", installation(supply))


@scripts.scene(_("A notice whose term is over: silence accepts it, and an M2 follows"), "D1")
def tacit(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield notice("04", installation(supply), days_ago=18)
    yield activation(installation(supply), code=_code("81", supply, today))


@scripts.scene(_("No technical contract at first, and then the supply can be contracted"), "D1")
def contractable(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield notice("04", installation(supply), days_ago=18)
    yield scripts.rejection(
        "02", "99", "Falta el contrato técnico de acceso.", process="M2", code=_code("82", supply, today)
    )
    yield notice("20", installation(supply), code=_code("83", supply, today))


@scripts.scene(_("A collective that needs our M1"), "D1")
def collective(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield notice("19", installation(supply, collective=True))


@scripts.scene(_("Someone leaves the collective, and the notice does not say who"), "D1")
def _leaving(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield notice("17")


@scripts.scene(_("A collective whose 30 days are over"), "D1")
def lapsing(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    data = installation(supply, collective=True)
    data["DatosCAU"]["CAU"] = f"{supply.cups[:20]}0FA001"
    yield notice("06", data, days_ago=32)


@scripts.scene(_("A notice that is then annulled"), "D1")
def annulled(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield notice("04", installation(supply))
    yield Reply("AnulacionD1", "10")


@scripts.scene(_("A discount for a late activation"), "D1")
def discount(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    delay = {
        "CodigoFiscalFactura": f"F{supply.pk:08}",
        "FechaDesde": today - timedelta(days=21),
        "DiasRetardoActivAutocons": "21",
        "ValorEnergiaAnualCalculada": 5040,
        "PotInstaladaGen": "4.2",
    }
    yield notice("13", InfoRetardoActivAutocons=delay)


@scripts.answers("D1", "02")
def rejected(heard: Heard) -> Iterator[Reply]:
    yield Reply("AnulacionD1", "10")
