"""The guards against a wrong cut, at their boundaries."""

from datetime import date

import pytest

from portal.cases.checks import Consent
from portal.demo.scripts import rejection
from portal.requests import filing
from portal.supplies.models import Holiday
from tests.support.desk import warnings
from tests.support.replies import CLAIM, R1_ACCEPTED, r1_closed

TERMINATION = "01"
CUT = "03"
UNPAID = "04"


def edit(desk, case, *, by, motive=CUT):
    form = desk.form("B1", case.supply, motive=motive, comments="Revisado.")
    assert form.is_valid(), form.errors
    return desk.do(case, "edit", by=by, draft=form.draft())


def state_after_submitting(desk, case, *, by):
    return filing.submit(case, rules=desk.rules, by=by).state


@pytest.mark.parametrize("motive", [CUT, UNPAID])
class TestProtectedSupplies:
    def test_the_ban_on_cutting_a_vulnerable_consumer_includes_its_last_day(self, desk, motive):
        supply = desk.supply(vulnerable=True)

        desk.travel("2026-12-31", 23)
        assert desk.findings("B1", supply, motive=motive) == {"vulnerable": "refuse"}

        desk.travel("2027-01-01", 0)
        assert desk.findings("B1", supply, motive=motive) == {"vulnerable": "supervisor"}

    def test_a_supply_is_essential_through_its_last_essential_day(self, desk, motive):
        supply = desk.supply(essential_until=date(2027, 1, 11))

        desk.travel("2027-01-11", 23)
        assert desk.findings("B1", supply, motive=motive) == {"32": "refuse"}

        desk.travel("2027-01-12", 0)
        assert desk.findings("B1", supply, motive=motive) == {}

    def test_an_old_end_date_does_not_unprotect_a_supply_that_is_essential_again(self, desk, motive):
        supply = desk.supply(essential=True, essential_until=date(2026, 1, 31))

        assert desk.findings("B1", supply, motive=motive) == {"32": "refuse"}

    def test_a_request_that_has_left_is_flagged_when_its_consumer_becomes_vulnerable(self, desk, motive):
        case = desk.file("B1", desk.supply(), motive=motive)

        case.supply.vulnerable = True
        case.supply.save()

        assert "Cancel this request" in warnings(case)


class TestDaysOnWhichToCut:
    def test_a_cut_may_be_dated_today(self, desk):
        assert desk.findings("B1", desk.supply(), motive=CUT, day="21/12/2026") == {}

    def test_a_cut_dated_today_is_refused_on_the_eve_of_a_holiday(self, desk):
        desk.travel("2026-12-24")

        assert desk.findings("B1", desk.supply(), motive=CUT, day="24/12/2026") == {"day": "refuse"}

    @pytest.mark.parametrize(
        ("day", "found"),
        [
            ("11/01/2027", {}),
            ("12/01/2027", {"day": "refuse"}),
            ("13/01/2027", {"day": "refuse"}),
            ("14/01/2027", {}),
        ],
    )
    def test_a_holiday_that_a_supervisor_adds_protects_itself_and_its_eve(self, desk, day, found):
        Holiday.objects.create(day=date(2027, 1, 13), name="Fiesta local")

        assert desk.findings("B1", desk.supply(), motive=CUT, day=day) == found

    def test_a_friday_is_allowed_when_there_is_customer_service_on_saturdays(self, desk):
        desk.set(days_without_service=["6"])
        supply = desk.supply()

        assert desk.findings("B1", supply, motive=CUT, day="15/01/2027") == {}
        assert desk.findings("B1", supply, motive=CUT, day="16/01/2027") == {"day": "refuse"}

    def test_the_rule_binds_a_termination_only_if_it_is_for_non_payment(self, desk):
        supply = desk.supply()
        friday = "15/01/2027"

        assert desk.findings("B1", supply, motive=UNPAID, day=friday) == {"day": "refuse"}
        assert desk.findings("B1", supply, motive=TERMINATION, day=friday) == {}


class TestWhatHappenedBefore:
    def test_a_claim_stands_in_the_way_of_a_cut_until_it_is_closed(self, desk):
        claim = desk.hear(desk.file("R1", desk.supply(), **CLAIM), R1_ACCEPTED)
        assert desk.findings("B1", claim.supply, motive=CUT) == {f"claim {claim.code}": "confirm"}

        desk.hear(claim, r1_closed())

        assert desk.findings("B1", claim.supply, motive=CUT) == {}

    def test_a_later_draft_does_not_hide_that_the_last_cut_was_rejected_as_protected(self, desk):
        rejected = desk.hear(desk.file("B1", desk.supply(), motive=CUT), rejection("02", "G4"))
        desk.travel("2026-12-22")
        desk.draft("B1", rejected.supply, motive=CUT)

        assert desk.findings("B1", rejected.supply, motive=CUT) == {"G4": "confirm"}


class TestTheTwoPersonRule:
    @pytest.fixture(autouse=True)
    def two_people(self, desk):
        desk.set(two_people=True)

    @pytest.fixture
    def other_supervisor(self, desk):
        return desk.user("otra", "supervisor")

    @pytest.mark.parametrize("motive", [CUT, UNPAID])
    def test_whoever_prepared_the_draft_cannot_approve_it(self, desk, other_supervisor, motive):
        case = desk.draft("B1", desk.supply(), motive=motive, by=desk.supervisor)

        assert state_after_submitting(desk, case, by=desk.supervisor) == "draft"
        assert state_after_submitting(desk, case, by=other_supervisor) == "requested"

    def test_whoever_edited_the_draft_cannot_approve_it(self, desk, other_supervisor):
        case = desk.draft("B1", desk.supply(), motive=TERMINATION, by=desk.clerk)
        edit(desk, case, by=desk.supervisor, motive=CUT)

        assert state_after_submitting(desk, case, by=desk.supervisor) == "draft"
        assert state_after_submitting(desk, case, by=other_supervisor) == "requested"

    def test_a_later_edit_does_not_free_the_author_to_approve_it(self, desk):
        case = desk.draft("B1", desk.supply(), motive=CUT, by=desk.supervisor)
        edit(desk, case, by=desk.clerk)

        assert state_after_submitting(desk, case, by=desk.supervisor) == "draft"

    def test_a_second_clerk_is_not_enough(self, desk):
        case = desk.draft("B1", desk.supply(), motive=CUT, by=desk.clerk)

        assert state_after_submitting(desk, case, by=desk.user("otro", "clerk")) == "draft"

    def test_no_reason_takes_the_place_of_the_second_person(self, desk):
        case = desk.draft("B1", desk.supply(), motive=CUT, by=desk.supervisor)
        consent = Consent("Hoy no hay nadie más.", ["two people"])

        assert filing.submit(case, rules=desk.rules, by=desk.supervisor, consent=consent).state == "draft"

    def test_the_form_tells_a_supervisor_beforehand_that_it_will_wait(self, desk):
        found = desk.findings("B1", desk.supply(), motive=CUT, by=desk.supervisor)

        assert found == {"two people": "wait"}
