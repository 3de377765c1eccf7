from datetime import date

import pytest

from portal.cases.checks import ChecksFailed, Consent
from portal.demo.scripts import rejection
from portal.requests import filing
from portal.supplies.models import Customer, SupplyPoint
from selfconsumption.demo import notice
from tests.support.desk import fresh, nif, warnings
from tests.support.replies import CLAIM, D1_ANNULLED, SWITCH_ANNOUNCED, b1_accepted


@pytest.mark.parametrize(
    ("supply", "values", "found"),
    [
        ({}, {"motive": "01"}, {}),
        ({"customer": {"nif": "12345678A"}}, {"motive": "02"}, {"36": "refuse"}),
        ({"customer": {"phone": ""}}, {"motive": "01"}, {"58": "refuse"}),
        ({"customer": {"phone": ""}}, {"motive": "03"}, {}),
        ({}, {"motive": "02", "day": "20/12/2026"}, {"46": "refuse"}),
        ({}, {"motive": "02", "day": "20/01/2027"}, {}),
        ({}, {"motive": "02", "day": "21/01/2027"}, {"C5": "refuse"}),
        ({"status": "ended"}, {"motive": "01"}, {"11": "refuse"}),
        ({"status": "cut"}, {"motive": "03"}, {"35": "refuse"}),
        ({"essential": True}, {"motive": "03"}, {"32": "refuse"}),
        ({"essential": True}, {"motive": "04"}, {"32": "refuse"}),
        ({"essential": True, "vulnerable": True}, {"motive": "01"}, {}),
        ({"vulnerable": True}, {"motive": "04"}, {"vulnerable": "refuse"}),
        ({}, {"motive": "01", "iban": "ES00 2100 0418 4502 0005 1332"}, {"IBAN": "refuse"}),
    ],
)
def test_rejections_are_foreseen(desk, supply, values, found):
    assert desk.findings("B1", desk.supply(**supply), **values) == found


@pytest.mark.parametrize(
    ("day", "allowed"),
    [("24/12/2026", "28/12/2026"), ("05/01/2027", "07/01/2027"), ("08/01/2027", "11/01/2027")],
)
def test_no_cut_on_a_holiday_a_day_without_service_or_their_eve(desk, day, allowed):
    assert desk.findings("B1", desk.supply(), motive="03", day=day) == {"day": "refuse"}
    assert f"The next allowed date is {allowed}" in desk.said and "RD 88/2026 art. 47.2" in desk.said


@pytest.mark.parametrize(
    ("motive", "moved"), [("01", "29/12/2026"), ("02", "14/01/2027"), ("04", "29/12/2026")]
)
def test_short_notice_warns_with_the_date_that_it_moves_to(desk, motive, moved):
    assert desk.findings("B1", desk.supply(), motive=motive, day="22/12/2026") == {"notice": "warn"}
    assert f"will move it to {moved}" in desk.said


@pytest.mark.parametrize(
    ("first", "second", "code"),
    [("01", "03", "B5"), ("02", "01", "B6"), ("03", "02", "B7"), ("03", "03", "B7"), ("04", "01", "B8")],
)
def test_a_second_request_is_refused(desk, first, second, code):
    supply = desk.queue("B1", desk.supply(), motive=first).supply
    assert desk.findings("B1", supply, motive=second) == {code: "refuse"}


def test_an_announced_switch_refuses_a_request(desk):
    supply = desk.supply()
    desk.arrives(SWITCH_ANNOUNCED, supply, "C1")
    assert desk.findings("B1", fresh(supply), motive="01") == {"38": "refuse"}


def test_checks_run_again_at_submission(desk):
    draft = desk.draft("B1", desk.supply(), motive="01")
    Customer.objects.update(nif=nif(50))
    with pytest.raises(ChecksFailed, match="^Rejection code 03: The request names"):
        desk.do(draft, "submit")
    assert not draft.messages.exists()


@pytest.mark.parametrize("code", ["03", "32", "34", "83"])
def test_an_earlier_rejection_is_remembered(desk, code):
    case = desk.hear(desk.file("B1", desk.supply(), motive="03"), rejection("02", code))
    assert desk.findings("B1", case.supply, motive="03") == {code: "confirm"}


def test_after_the_ban_a_vulnerable_consumers_cut_needs_a_supervisor(desk):
    desk.travel("2027-01-04")
    case = desk.queue("B1", desk.supply(vulnerable=True), motive="03", confirming=["vulnerable"])
    assert (case.state, case.referred) == ("draft", True)
    case = filing.submit(
        case, rules=desk.rules, by=desk.supervisor, consent=Consent("Revisado.", ["vulnerable"])
    )
    assert desk.deliver(case).messages.get().delivery == "sent"
    desk.set(vulnerable_until="2027-06-30")
    assert desk.findings("B1", desk.supply(vulnerable=True), motive="03") == {"vulnerable": "refuse"}


def test_an_open_claim_needs_a_reason_which_is_logged(desk, clerk):
    supply = desk.file("R1", desk.supply(), **CLAIM).supply
    page = clerk.get(f"/new/B1/?supply={supply.pk}").press("Send", motive="03")
    assert "Nothing was sent" in page.text and "Ley 10/2025" in page.text
    assert "Nothing was sent" in page.press("Send").text
    assert (
        "Confirmed, with this reason: Es otra factura." in page.press("Send", consent="Es otra factura.").text
    )


def test_the_guards_run_once_more_just_before_delivery(desk, clerk):
    case = desk.queue("B1", desk.supply(), motive="03")
    SupplyPoint.objects.update(essential=True)
    assert desk.deliver(case).messages.get().delivery == "held"
    form = clerk.get("/").follow("Check again and send")
    assert "This is an essential supply" in form.press("Check again and send").text
    SupplyPoint.objects.update(essential=False)
    form.press("Check again and send")
    assert desk.deliver(case).messages.get().delivery == "sent"


def test_a_cut_that_has_left_is_flagged_when_its_supply_becomes_essential(desk):
    case = desk.file("B1", desk.supply(), motive="03", day="12/01/2027")
    desk.arrives(notice("21", IndEsencial="01"), case.supply)
    assert fresh(case).needs_us and "Cancel this request" in warnings(case)


def test_a_supply_is_protected_until_the_day_on_which_it_stops_being_essential(desk):
    supply = desk.supply(essential=True)
    desk.arrives(notice("21", IndEsencial="00", FechaPrevistaAplicacionCambioATR=date(2027, 1, 11)), supply)
    desk.travel("2027-01-10")
    assert desk.findings("B1", fresh(supply), motive="03") == {"32": "refuse"}
    desk.travel("2027-01-11")
    assert desk.findings("B1", fresh(supply), motive="03") == {}


@pytest.mark.parametrize("order", [1, -1])
def test_an_annulled_notice_does_not_lift_the_protection(desk, order):
    supply = desk.supply(essential=True)
    for reply in [notice("21", IndEsencial="00"), D1_ANNULLED][::order]:
        desk.arrives(reply, supply, code="202612210001")
    assert desk.findings("B1", fresh(supply), motive="03") == {"32": "refuse"}


def test_under_the_two_person_rule_a_cut_waits_for_another_supervisor(desk):
    desk.set(two_people=True)
    assert desk.queue("B1", desk.supply(), motive="01").state == "requested"
    case = desk.draft("B1", desk.supply(), motive="03", by=desk.supervisor)
    for user in (desk.supervisor, desk.clerk):
        assert filing.submit(case, rules=desk.rules, by=user).state == "draft"
    case = filing.submit(case, rules=desk.rules, by=desk.user("otra", "supervisor"))
    assert desk.hear(desk.deliver(case), b1_accepted()).state == "suspended"


@pytest.mark.parametrize(("status", "said"), [("prospect", "not ours yet"), ("ended", "no longer ours")])
def test_a_supply_point_is_no_longer_ours_only_if_it_was(desk, status, said):
    draft = desk.draft("B1", desk.supply(status=status), motive="01")
    with pytest.raises(ChecksFailed, match=said):
        desk.do(draft, "submit")
