"""The practice distributor's part in B1, and the demo's terminations and cuts."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from portal.cases import _foresight
from portal.cases.payments import record_payment
from portal.cnmc import ELECTRICITY
from portal.demo import scripts
from portal.demo.scripts import Heard, Reply
from portal.demo.studio import MANUAL, Story, Studio
from portal.requests import filing
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from switching.b1 import checks
from switching.b1.forms import B1Form

scripts.KEYWORDS["B1"] = {
    "rechazo": _("Rejects the request"),
    "incidencia": _("Reports an incident, and goes on once you answer"),
    "noquiere": _("Reports that the customer does not want the termination"),
    "campo": _("Rejects it in the field"),
    "baja": _("Ends the contract, even after a cut or motive 02"),
    "superado": _("Rejects a cut because a termination came first"),
    "espera": _("Accepts, and goes no further"),
    "tarde": _("Accepts the cancellation of a cut, and then cuts all the same"),
    "atasco": _("Cuts, and then rejects the request"),
    "fraude": _("Rejects it in the field, because someone prevents the work"),
    "firme": _("Refuses a cancellation"),
    "silencio": _("Never answers"),
}
ACTIVATION = Reply("ActivacionBajaSuspension", "05")


def _acceptance(heard: Heard, motive: str) -> Reply:
    wanted = heard.record.root.day("FechaPrevistaAccion")
    earliest = heard.working_day(checks.NOTICE_DAYS[motive])
    if not wanted:
        dates = {"TipoActivacionPrevista": "A0", "FechaActivacionPrevista": earliest}
    elif wanted >= earliest:
        dates = {"TipoActivacionPrevista": "F0", "FechaActivacionPrevista": wanted}
    else:
        dates = {"TipoActivacionPrevista": "P0", "FechaActivacionPrevista": earliest}
    return Reply("AceptacionBajaSuspension", "02", {"AceptacionBajaSuspension": {"DatosAceptacion": dates}})


def _field_work(heard: Heard, motive: str) -> Iterator[Reply]:
    goes_no_further = motive == checks.CUT or heard.says("espera") or heard.says("firme")
    if heard.says("campo"):
        yield scripts.rejection(
            "07",
            "32",
            "El cliente acredita un suministro esencial.",
            link="https://example.com/documentos/certificado.pdf",
        )
    elif heard.says("fraude"):
        yield scripts.rejection("07", "C7", "El ocupante no permite el acceso al contador.")
    elif heard.says("atasco"):
        yield scripts.rejection("07", "99", "Error en la orden de trabajo.")
    elif heard.says("noquiere"):
        yield scripts.incident("06", "13")
    elif heard.says("incidencia"):
        yield scripts.incident("06", "01")
    elif heard.says("baja"):
        yield ACTIVATION
    elif goes_no_further:
        return
    elif motive == checks.END_OF_CONTRACT:
        yield scripts.rejection("07", "C1")
    else:
        yield ACTIVATION


@scripts.answers("B1", "01")
def requested(heard: Heard) -> Iterator[Reply]:
    """The answer to our request, and then what happens in the field."""
    if heard.says("superado"):
        yield scripts.rejection("02", "C8")
    elif heard.says("rechazo"):
        yield scripts.rejection("02", "03")
    elif not (heard.says("silencio") or heard.says("tarde")):
        motive = heard.record.root.text("Motivo")
        is_failed_cut = motive == checks.CUT and (heard.says("campo") or heard.says("fraude"))
        if not is_failed_cut:
            yield _acceptance(heard, motive)
        yield from _field_work(heard, motive)


@scripts.answers("B1", "03")
def cancelled(heard: Heard) -> Iterator[Reply]:
    if heard.says("firme"):
        yield scripts.rejection("04", "99", "Los trabajos ya han empezado.")
    else:
        yield Reply("AceptacionAnulacionBaja", "04")
        is_first_cancellation = heard.record.root.text("SecuencialDeSolicitud") == "01"
        if heard.says("tarde") and is_first_cancellation:
            yield _acceptance(heard, checks.CUT)


@scripts.answers("B1", "16")
def incident_answered(heard: Heard) -> Iterator[Reply]:
    yield ACTIVATION


@scripts.scene(_("Another retailer takes an electricity supply"), "C1")
def switch_away(supply: SupplyPoint, today: date) -> Iterator[Reply]:
    yield Reply("AceptacionCambiodeComercializadorSaliente", "11")
    yield Reply("ActivacionComercializadorSaliente", "06")


def _filed(
    studio: Studio, least: int, most: int, motive: str, comments: str = "", *, code: str = ""
) -> Story:
    """A request filed between `least` and `most` days ago. `code` is its distributor's."""
    story = studio.story(least, most)
    supply = studio.supply(code=code)
    debt = _debt(story, supply) if motive in checks.FOR_NON_PAYMENT else {}
    return story.file("B1", supply, motive=motive, comments=comments, **debt)


def _debt(story: Story, supply: SupplyPoint) -> dict[str, object]:
    today = story.rules.today
    return {
        "debtor": supply.customer.nif,
        "debt": f"F-{supply.pk:06}",
        "demand_date": today - timedelta(days=75),
        "final_notice_date": today - timedelta(days=30),
    }


def _paid(story: Story) -> Story:
    return story.do("reconnect", paid_at=story.now - timedelta(minutes=40))


@scripts.seed
def stories(studio: Studio) -> None:
    """One round of everyday terminations and cuts. The first round adds the rare ones."""
    for motive in [checks.END_OF_ACTIVITY] * 3 + [checks.END_OF_CONTRACT] * 2 + [checks.UNPAID]:
        _filed(studio, 30, 88, motive).finish()
    for _repeat in range(4):
        cut = _filed(studio, 25, 88, checks.CUT).hear().wait(2)
        _paid(cut).deliver().hear(after=0)
    _filed(studio, 8, 40, checks.CUT).hear()
    _filed(studio, 0, 3, checks.END_OF_ACTIVITY)
    _filed(studio, 4, 6, checks.END_OF_CONTRACT).hear(after=2)
    _filed(studio, 20, 80, checks.END_OF_ACTIVITY, "#rechazo").finish()
    if studio.round == 0:
        _rare_stories(studio)


def _rare_stories(studio: Studio) -> None:
    # Drafts.
    studio.story(0).draft("B1", studio.supply(), motive=checks.END_OF_ACTIVITY)
    studio.story(9).draft("B1", studio.supply(), motive=checks.UNPAID).do("discard")

    # Trouble with the distributor.
    _filed(studio, 6, 6, checks.END_OF_ACTIVITY, "#incidencia").hear(2, after=1)
    _filed(studio, 3, 3, checks.UNPAID, "#rechazo").hear(after=1)
    _filed(studio, 14, 14, checks.CUT, "#silencio")
    _filed(studio, 20, 20, checks.CUT, "#campo").finish()

    # Cancellations: one answered, and one not yet.
    _filed(studio, 15, 15, checks.END_OF_ACTIVITY).hear(after=1).do("request_cancellation").deliver().finish()
    _filed(studio, 4, 4, checks.END_OF_CONTRACT).hear(after=1).do("request_cancellation").deliver()

    # A cut that ends in a termination.
    cut = _filed(studio, 30, 30, checks.CUT).hear(after=2)
    studio.story(20).file("B1", cut.case.supply, motive=checks.UNPAID).finish()

    # Homes that need a person: an occupant who objects, a suspected fraud, and a payment of another invoice.
    _filed(studio, 2, 2, checks.END_OF_ACTIVITY, "#noquiere").hear(2, after=1)
    _filed(studio, 8, 8, checks.CUT, "#fraude").hear(after=3)
    doubtful = _filed(studio, 10, 10, checks.CUT).hear(after=2).wait(30)
    record_payment(doubtful.case.supply, reference="F-999001", rules=doubtful.rules, by=doubtful.clerk)

    # Reconnections: one still to be delivered by hand, and one that waits for its answer.
    _paid(_filed(studio, 9, 9, checks.CUT, code=MANUAL).hear(after=2).wait(30))
    _paid(_filed(studio, 12, 12, checks.CUT, code="9902").hear(after=2).wait(30)).deliver()


@scripts.seed
def _mistakes_that_were_caught(studio: Studio) -> None:
    """Cuts that a clerk began and the checks refused, for the dashboard."""
    rules = Rulebook(studio.now)
    supplies = SupplyPoint.objects.filter(sector=ELECTRICITY)
    with _foresight.counting():
        for supply in supplies.filter(Q(essential=True) | Q(status=SupplyPoint.Status.CUT)):
            form = B1Form.filled({"motive": checks.CUT}, rules=rules, supply=supply)
            if form.is_valid():
                filing.trial(form.model, form.draft(), rules=rules, by=None)
