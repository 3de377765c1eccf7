import io
from datetime import date

import openpyxl
import pytest

from portal.cases.checks import ChecksFailed
from portal.exchange import tasks
from portal.supplies.models import Holiday, SupplyPoint
from selfconsumption.demo import installation, notice
from tests.support.desk import cups, fresh, terms, warnings, xml
from tests.support.replies import D1_ANNULLED, d1


@pytest.fixture
def case(desk):
    supply = desk.supply()
    return desk.arrives(d1(supply), supply)


@pytest.mark.parametrize(
    ("motives", "collective", "states"),
    [
        ("01 02 03 09 10 13 14 21", False, ("informed", "informed", "informed")),
        (
            "04 05 07 08 12 15 16 17 18 22 23 24 99",
            False,
            ("pending", "tacitly_accepted", "tacitly_accepted"),
        ),
        ("05 06", True, ("pending", "pending", "lapsed")),
        ("04 19", True, ("pending", "pending", "pending")),
        ("11 20", False, ("pending", "pending", "pending")),
    ],
)
def test_each_motive_on_its_last_day_the_day_after_and_a_month_later(desk, motives, collective, states):
    cases = {}
    for motive in motives.split():
        supply = desk.supply()
        content = xml(
            d1(supply, collective=collective), process="D1", code=f"2026122100{motive}", cups=supply.cups
        )
        desk.take(content.replace(b">04</Motivo", f">{motive}</Motivo".encode()))
        cases[motive] = supply.cases.get()
    for day, state in zip(("2027-01-07", "2027-01-08", "2027-01-21"), states, strict=True):
        desk.watch(day)
        assert {motive: fresh(case).state for motive, case in cases.items()} == dict.fromkeys(cases, state)
    assert all(("does not know this motive" in warnings(case)) == (n == "99") for n, case in cases.items())


def test_the_term_counts_from_the_notices_date_and_not_from_its_import(desk):
    desk.travel("2026-12-30")
    supply = desk.supply()
    assert terms(desk.arrives(d1(supply), supply, at="2026-12-21")) == {
        "objection": ("retailer", "2027-01-07", "open")
    }


def test_of_two_notices_the_earliest_stated_date_counts(desk):
    supply = desk.supply()
    reply = d1(supply, FechaMaximaRechazo=date(2027, 1, 15))
    second = notice("07", FechaMaximaRechazo=date(2026, 12, 28)).body[reply.schema]
    reply.body[reply.schema] = [reply.body[reply.schema], second]
    assert terms(desk.arrives(reply, supply))["objection"][1] == "2026-12-28"


def test_a_new_holiday_moves_the_running_terms(desk, case):
    Holiday.objects.create(day=date(2026, 12, 24), name="Nochebuena")
    tasks.recount()
    assert terms(case)["objection"][1] == "2027-01-08"


def test_a_notice_that_fails_our_checks_also_has_five_working_days(desk):
    stranger = SupplyPoint(cups=cups(9))
    case = desk.arrives(d1(stranger), stranger)
    assert {key: term[1] for key, term in terms(case).items()} == {
        "format": "2026-12-29",
        "objection": "2027-01-07",
    }


def test_informing_notices_update_the_supply_and_a_late_one_undoes_no_newer(desk):
    supply = desk.supply()
    desk.arrives(notice("01", PeriodicidadFacturacion="01"), supply, at="2026-12-18")
    desk.arrives(notice("02", PeriodicidadFacturacion="02"), supply, at="2026-12-10")
    desk.arrives(notice("21", IndEsencial="01"), supply)
    assert (fresh(supply).billing_period, fresh(supply).essential) == ("01", True)


def test_a_rejection_needs_a_comment_and_is_followed_by_the_annulment(desk, clerk, case):
    form = clerk.get(case).follow("Reject")
    assert "This field is required" in form.press("Reject").text
    form.press("Reject", comment="No es su instalación.")
    sent = desk.sent(desk.deliver(case), "RechazoD1")
    assert (sent.name, sent.text("CodigoMotivo"), sent.text("CodigoDeSolicitud")) == (
        "MensajeRechazoD1",
        "F1",
        case.code,
    )
    assert terms(case)["annulment"] == ("distributor", "2026-12-29", "open")
    assert desk.hear(case, D1_ANNULLED).state == "annulled"


def test_a_rejection_is_allowed_until_midnight_and_then_refused_with_the_reason(desk, case):
    supply = desk.supply()
    other = desk.arrives(d1(supply), supply)
    desk.travel("2027-01-07", 23)
    assert desk.do(other, "reject", code="F1", comment="No.").state == "rejected"
    desk.travel("2027-01-08", 0)
    with pytest.raises(ChecksFailed, match=r"ended on 07/01/2027 \(10 working days from 21/12/2026"):
        desk.do(case, "reject", code="F1", comment="No.")


def test_an_undelivered_rejection_raises_one_alarm_and_is_withdrawn_when_too_late(desk, case):
    desk.do(case, "reject", code="F1", comment="No.")
    assert [desk.watch(day) for day in ("2027-01-04", "2027-01-05", "2027-01-07")] == [0, 1, 0]
    assert "Alarm" in str(case.events.latest("pk")) and fresh(case).needs_us
    desk.watch("2027-01-08")
    assert fresh(case).state == "tacitly_accepted" and "did not leave in time" in warnings(case)
    assert not case.messages.filter(waiting=True).exists()


def test_an_annulment_that_arrives_first_still_wins(desk):
    supply = desk.supply()
    for reply in (D1_ANNULLED, d1(supply)):
        case = desk.arrives(reply, supply, code="202612210001")
    assert (case.state, case.needs_us, terms(case)) == ("annulled", False, {})


def test_the_page_shows_what_would_change_and_what_silence_will_do(clerk, case):
    page = clerk.get(case)
    assert "If we send nothing by 07/01/2027, the change is accepted" in page.text
    assert installation(case.supply)["DatosCAU"]["CAU"] in page.text and "4,2 kW" in page.text
    assert "Motivo04 · Alta en autoconsumo" in page.text.replace("Motivo 04", "Motivo04")
    page = page.follow("Record the customer's answer").press("Record", answer="objects", channel="email")
    assert "The customer objects (By e-mail, 21/12/2026)" in page.text and "Send the rejection" in page.text


def test_delay_discounts_are_exported_for_billing(desk, clerk):
    delay = {"CodigoFiscalFactura": "000123", "DiasRetardoActivAutocons": "21"}
    case = desk.arrives(notice("13", InfoRetardoActivAutocons=delay), desk.supply())
    assert "000123" in clerk.get("/self-consumption/discounts/").text
    book = openpyxl.load_workbook(
        io.BytesIO(clerk.get("/self-consumption/discounts/", format="xlsx").content)
    )
    [row] = list(book.active.values)[1:]
    assert (row[0], row[4], row[8]) == (case.code, "000123", 21)
