"""Whose debt it is, whether it was demanded in time, and what the distributor has told us before."""

from datetime import date

import pytest

from portal.cases.models import Case
from portal.cases.moves import Move
from portal.contracts import editing
from portal.demo.scripts import Reply, incident, rejection
from portal.supplies.models import Customer
from tests.support.contracts import activation
from tests.support.debts import cut_off, run_with_file
from tests.support.desk import fresh, nif, terms
from tests.support.replies import B1_CANCELLED, CLAIM, R1_ACCEPTED, b1_accepted, r1_asking, r1_closed

IN_TIME = {"demand_date": "20/10/2026", "final_notice_date": "25/11/2026"}


class TestTheDebtor:
    @pytest.mark.parametrize("motive", ["01", "03", "04"])
    def test_a_list_that_names_another_person_is_refused(self, desk, tmp_path, motive):
        rows = ["cups;nif;motivo", f"{desk.supply().cups};{nif(60)};{motive}"]
        said = run_with_file(tmp_path, "import_requests", "B1", "--submit", rows=rows)
        assert f"03: The debtor, {nif(60)}, is not" in said and Case.objects.get().state == "draft"

    def test_the_holder_is_recognised_however_the_nif_is_written(self, desk):
        supply = desk.supply(customer={"nif": "01234567L"})
        assert desk.findings("B1", supply, motive="03", debtor="1.234.567-l") == {}

    @pytest.mark.parametrize(
        ("values", "found"),
        [
            ({}, {"new holder": "warn"}),
            ({"demand_date": "01/10/2026"}, {"new holder": "confirm"}),
            ({"debtor": nif(70)}, {}),
            ({"debtor": nif(1)}, {"03": "refuse"}),
        ],
    )
    def test_after_a_change_of_holder_a_cut_should_say_whose_debt_it_is(self, desk, values, found):
        supply = desk.supply()
        newcomer = Customer.objects.create(nif=nif(70), first_name="Eva", surname="Prueba")
        editing.change_holder(supply, newcomer, day=date(2026, 12, 1), rules=desk.rules, by=desk.clerk)
        assert desk.findings("B1", fresh(supply), motive="03", **values) == found


@pytest.mark.parametrize("motive", ["03", "04"])
class TestAMainHome:
    @pytest.mark.parametrize(
        ("dates", "key", "first_date"),
        [
            ({}, None, None),
            ({"demand_date": "21/10/2026"}, "demand", "22/12/2026"),
            # Two months end on a Thursday, and a Friday is the eve of a day without service.
            ({"demand_date": "14/11/2026"}, "demand", "18/01/2027"),
            ({"final_notice_date": "26/11/2026"}, None, None),
            ({"final_notice_date": "27/11/2026"}, "final notice", "22/12/2026"),
        ],
    )
    def test_up_to_10_kw_two_months_and_15_working_days_must_have_run(
        self, desk, motive, dates, key, first_date
    ):
        supply = desk.supply(main_home=True, power_p1=10_000)
        assert desk.findings("B1", supply, motive=motive, **IN_TIME | dates) == (
            {key: "refuse"} if key else {}
        )
        assert (
            not key or f"The first allowed date is {first_date}" in desk.said and "RD 897/2017" in desk.said
        )

    def test_the_waits_count_to_the_date_that_is_asked_for(self, desk, motive):
        dates = IN_TIME | {"demand_date": "14/11/2026", "day": "18/01/2027"}
        assert desk.findings("B1", desk.supply(main_home=True), motive=motive, **dates) == {}

    def test_the_social_tariff_gives_four_months(self, desk, motive):
        desk.travel("2027-01-04")
        found = desk.findings("B1", desk.supply(main_home=True, vulnerable=True), motive=motive, **IN_TIME)
        assert found["demand"] == "refuse" and "The first allowed date is 22/02/2027" in desk.said

    @pytest.mark.parametrize(("demand", "found"), [("20/11/2026", {}), ("21/11/2026", {"demand": "refuse"})])
    def test_over_10_kw_it_is_one_month(self, desk, motive, demand, found):
        supply = desk.supply(main_home=True, power_p2=10_001)
        assert desk.findings("B1", supply, motive=motive, demand_date=demand) == found

    @pytest.mark.parametrize("dates", [{}, {"demand_date": "01/10/2026"}])
    def test_missing_dates_warn_and_a_setting_makes_that_a_refusal(self, desk, motive, dates):
        supply = desk.supply(main_home=True)
        assert desk.findings("B1", supply, motive=motive, **dates) == {"demand dates": "warn"}
        desk.set(demand_dates_required=True)
        assert desk.findings("B1", supply, motive=motive, **dates) == {"demand dates": "refuse"}

    def test_other_supplies_have_no_such_waits(self, desk, motive):
        company = desk.supply(main_home=True, customer={"nif": "B12345674", "company_name": "Ejemplo SL"})
        for supply in (desk.supply(), company):
            assert desk.findings("B1", supply, motive=motive, demand_date="20/12/2026") == {}


def test_the_form_asks_for_the_debt_and_the_dossier_shows_it(desk, clerk):
    supply = desk.supply(main_home=True)
    form = clerk.get(f"/new/B1/?supply={supply.pk}")
    assert "cannot be in the future" in form.press("Send", motive="03", demand_date="22/12/2026").text
    too_soon = form.press("Send", motive="03", **IN_TIME | {"demand_date": "01/12/2026"})
    assert "The first day on which it may be cut is 02/02/2027" in too_soon.text
    dossier = form.press("Send", motive="03", debtor=nif(1), debt="F-1", **IN_TIME).follow("Dossier")
    for row in (
        f"Debtor's NIF {nif(1)}",
        "Reference of the debt F-1",
        "Payment demand notified on 20/10/2026",
        "Final notice given on 25/11/2026",
    ):
        assert row in dossier.text
    assert "autoconsumo" not in dossier.text


class TestProtectionsThatWereReported:
    @pytest.mark.parametrize("motive", ["01", "02", "03", "04", None])
    @pytest.mark.parametrize(("code", "flag"), [("32", "essential"), ("D1", "vulnerable")])
    def test_32_and_d1_protect_the_supply_whatever_request_they_rejected(self, desk, motive, code, flag):
        supply = desk.supply()
        if motive:
            desk.hear(desk.file("B1", supply, motive=motive), rejection("02", code))
        else:
            desk.arrives(rejection("07", code), supply, "B1")
        assert getattr(fresh(supply), flag)
        desk.findings("B1", fresh(supply), motive="03")
        assert f"{code} · " in desk.said
        assert a_cut_is_refused(desk, supply)

    @pytest.mark.parametrize("code", ["34", "83", "G4"])
    def test_the_others_need_a_reason_even_after_other_answers(self, desk, code):
        supply = desk.supply()
        desk.arrives(rejection("07", code), supply, "B1")
        desk.travel("2026-12-22")
        desk.hear(desk.file("B1", supply, motive="03", confirming=[code]), rejection("02", "99"))
        assert desk.findings("B1", supply, motive="04") == {code: "confirm"}

    def test_a_later_cut_shows_that_the_protection_ended(self, desk):
        supply = desk.hear(desk.file("B1", desk.supply(), motive="03"), rejection("02", "34")).supply
        desk.travel("2026-12-22")
        desk.hear(
            desk.deliver(desk.do(cut_off(desk, supply, confirming=["34"]), "request_cancellation")),
            B1_CANCELLED,
        )
        assert desk.findings("B1", fresh(supply), motive="03") == {}

    @pytest.mark.parametrize("code", ["83", "D1"])
    def test_it_brings_the_other_request_on_the_supply_to_today(self, desk, code):
        cut = desk.file("B1", desk.supply(), motive="03")
        termination = desk.file("B1", cut.supply, motive="04")
        desk.hear(cut, rejection("07", code))
        assert fresh(termination).needs_us


def a_cut_is_refused(desk, supply):
    draft = desk.draft("B1", fresh(supply), motive="03")
    return any(finding.level.name == "REFUSE" for finding in Move(draft, desk.rules).findings("submit"))


class TestAClaimDuringACut:
    @pytest.mark.parametrize("answers", [[], [b1_accepted()]])
    @pytest.mark.parametrize("motive", ["03", "04"])
    def test_it_brings_the_cut_back_to_today(self, desk, clerk, motive, answers):
        case = desk.hear(desk.file("B1", desk.supply(), motive=motive), *answers)
        claim = desk.queue("R1", case.supply, **CLAIM)
        assert f"Claim {claim.code} came while this request was under way" in clerk.get("/").text

    def test_so_does_one_filed_elsewhere(self, desk):
        case = cut_off(desk)
        desk.arrives(R1_ACCEPTED, case.supply, "R1")
        assert fresh(case).needs_us

    def test_so_does_one_that_is_taken_up_again(self, desk):
        claim = desk.hear(desk.file("R1", desk.supply(), **CLAIM), r1_closed())
        case = cut_off(desk, claim.supply)
        desk.hear(claim, r1_asking("01"), at="2026-12-22")
        assert fresh(case).needs_us

    def test_our_own_claim_for_its_delay_does_not(self, desk, clerk):
        case = desk.file("B1", desk.supply(), motive="03")
        desk.travel("2026-12-30")
        clerk.login().get(case).press("Claim for the delay").follow("Send").press("Send")
        assert case.children.get().state == "requested" and not fresh(case).needs_us

    def test_a_termination_that_the_customer_asked_for_goes_on(self, desk):
        case = desk.file("B1", desk.supply(), motive="01")
        desk.queue("R1", case.supply, **CLAIM)
        assert not fresh(case).needs_us


class TestRequestsOfOtherProcesses:
    ACCEPTANCES = {
        "A3": Reply("AceptacionAlta", "02"),
        "E1": Reply("AceptacionDesistimiento", "02"),
        "E2": Reply("AceptacionReposicion", "02"),
    }

    @pytest.mark.parametrize(("process", "code"), [("A3", "37"), ("E1", "D7"), ("E2", "I8")])
    def test_one_under_way_is_foreseen_until_it_ends(self, desk, process, code):
        supply = desk.supply()
        desk.arrives(self.ACCEPTANCES[process], supply, process, code="202612210001")
        desk.arrives(incident("03", "01"), supply, process, code="202612210001")
        assert desk.findings("B1", supply, motive="02") == {code: "refuse"}
        desk.arrives(rejection("04", "99"), supply, process, code="202612210001")
        assert desk.findings("B1", supply, motive="02") == {}

    def test_its_end_counts_even_if_it_comes_first(self, desk):
        supply = desk.supply()
        for reply in (activation("A3-05", "2026-12-20"), self.ACCEPTANCES["A3"]):
            desk.arrives(reply, supply, "A3", code="202612210001")
        assert desk.findings("B1", fresh(supply), motive="02") == {}

    @pytest.mark.parametrize(
        ("answer", "found"),
        [(Reply("AceptacionAnulacion", "09"), {}), (rejection("09", "42"), {"D7": "refuse"})],
    )
    def test_it_goes_on_if_its_cancellation_is_refused(self, desk, answer, found):
        supply = desk.supply()
        for reply in (self.ACCEPTANCES["E1"], answer):
            desk.arrives(reply, supply, "E1", code="202612210001")
        assert desk.findings("B1", supply, motive="03") == found

    def test_an_end_of_activity_does_not_wait_for_a_withdrawal(self, desk):
        supply = desk.supply()
        desk.arrives(self.ACCEPTANCES["E1"], supply, "E1")
        assert desk.findings("B1", supply, motive="01") == {}

    @pytest.mark.parametrize(
        ("today", "found"), [("2027-01-25", {"37": "confirm"}), ("2027-07-01", {"37": "warn"})]
    )
    def test_old_news_may_have_ended_unseen(self, desk, today, found):
        supply = desk.supply()
        desk.arrives(self.ACCEPTANCES["A3"], supply, "A3")
        desk.travel(today)
        assert desk.findings("B1", supply, motive="02") == found

    def test_an_enquiry_about_a_reinstatement_needs_a_reason(self, desk):
        supply = desk.supply()
        desk.arrives(Reply("ConsultaSolicitudReposicion", "14"), supply, "E2")
        assert desk.findings("B1", supply, motive="03") == {"I8": "confirm"}


class TestTheNextReading:
    def test_it_is_asked_for_on_the_form_instead_of_a_date(self, desk, clerk):
        form = clerk.get(f"/new/B1/?supply={desk.supply().pk}")
        assert "but not both" in form.press("Send", motive="01", next_reading="on", day="12/01/2027").text
        assert "Date requested At the next reading" in form.press("Send", motive="01", next_reading="on").text
        sent = desk.sent(Case.objects.get(), "BajaSuspension")
        assert (sent.text("IndActivacion"), sent.text("FechaPrevistaAccion")) == ("L", "")

    @pytest.mark.parametrize(("cell", "code"), [("Próxima lectura", "L"), ("L", "L"), ("cuanto antes", "A")])
    def test_a_list_asks_for_it_in_words(self, desk, tmp_path, cell, code):
        rows = ["cups;motivo;fecha", f"{desk.supply().cups};02;{cell}"]
        run_with_file(tmp_path, "import_requests", "B1", "--submit", rows=rows)
        assert desk.sent(Case.objects.get(), "BajaSuspension").text("IndActivacion") == code

    def test_such_a_cut_is_not_late_before_the_meter_can_have_been_read(self, desk):
        case = desk.file("B1", desk.supply(billing_period="01"), motive="03", next_reading=True)
        assert terms(case)["answer"][1] == "2027-01-22"
