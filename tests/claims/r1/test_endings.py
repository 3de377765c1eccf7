"""A claim is not lost sight of until the customer has had its real end."""

from itertools import permutations

import pytest

from portal.cases.forms import CHANNELS
from portal.cases.models import Case
from portal.demo.scripts import Reply
from tests.claims.r1.test_filing import IBAN
from tests.support.debts import run_with_file
from tests.support.desk import fresh, moment, terms, undone, warnings
from tests.support.replies import CLAIM, R1_ACCEPTED, r1_asking, r1_closed, r1_news

PHONE = {"channel": CHANNELS["phone"]}


@pytest.fixture
def claim(desk):
    return desk.hear(desk.file("R1", desk.supply(), **CLAIM), R1_ACCEPTED)


class TestTakenUpAgain:
    @pytest.fixture
    def closed(self, desk, claim):
        desk.do(desk.hear(claim, r1_closed(ResultadoReclamacion="02")), "answer_customer", **PHONE)
        desk.travel("2026-12-28")
        return fresh(claim)

    @pytest.mark.parametrize(
        ("news", "state"), [(r1_asking("05"), "info_requested"), (r1_news("02"), "accepted")]
    )
    def test_it_comes_back_to_today_with_a_new_term(self, desk, closed, news, state):
        assert not closed.needs_us
        case = desk.hear(closed, news)
        assert (case.state, case.is_open, case.needs_us) == (state, True, True)
        assert terms(case)["resolution again"] == ("distributor", "2027-01-20", "open")

    def test_its_second_closure_is_expected_and_the_customer_is_told_again(self, desk, clerk, closed):
        desk.hear(closed, r1_asking("05"))
        desk.deliver(desk.do(closed, "send_information", values={"new_iban": IBAN, "comments": "La cuenta."}))
        case = desk.hear(closed, r1_closed(IndemnizacionAbonada="30.05"), at="2026-12-29")
        assert (case.state, case.compensation, warnings(case)) == ("closed", "30,05 €", "")
        clerk.login().get("/").follow("The customer has our answer").press("The customer has our answer")
        assert not fresh(case).needs_us and terms(case)["customer"][2] == "met"

    def test_a_clerk_can_say_that_it_was_only_a_postscript(self, desk, clerk, closed):
        clerk.login().get(desk.hear(closed, r1_news("02"))).follow("It stays closed").press("It stays closed")
        assert (fresh(closed).state, fresh(closed).needs_us) == ("closed", False)
        assert desk.hear(closed, r1_asking("05"), at="2026-12-29").state == "info_requested"

    def test_a_question_from_earlier_on_the_day_of_the_closure_does_not_come_back(self, desk, closed):
        desk.hear(closed, r1_asking("05"), at=moment("2026-12-21", 9))
        assert desk.hear(closed, r1_news("02")).state == "accepted"

    def test_news_from_before_the_closure_reopens_nothing(self, desk, closed):
        case = desk.hear(closed, r1_asking("05"), at=moment("2026-12-21", 9))
        assert (case.state, case.needs_us) == ("closed", False)

    def test_every_order_of_arrival_gives_the_same(self, desk, claim):
        desk.travel("2026-12-30")
        replies = [r1_closed(), r1_asking("01"), Reply("AceptacionAnulacionReclamacion", "09")]
        found = set()
        for by_date in permutations(replies):
            dated = [desk.answer(claim, reply, at=f"2026-12-{22 + n}") for n, reply in enumerate(by_date)]
            results = set()
            for order in permutations(dated):
                with undone():
                    for content in order:
                        desk.take(content)
                    results.add(fresh(claim).state)
            assert len(results) == 1
            found |= results
        assert found == {"closed", "info_requested", "cancelled"}


class TestUpdatesAndAnswers:
    def test_an_update_does_not_meet_our_term_and_the_closure_asks_for_the_answer(self, desk, clerk, claim):
        desk.watch("2027-01-18")
        form = clerk.login().get("/").follow("Update the customer")
        assert claim.code in form.text and "Junta Arbitral" in form.text
        assert (
            "The customer has had an update" in form.press("Update the customer", said="Sigue abierta.").text
        )
        assert "Sigue abierta." in clerk.get(claim).text
        assert (fresh(claim).needs_us, terms(claim)["customer"][2]) == (False, "open")
        desk.hear(claim, r1_closed())
        assert "Tell the customer how the claim ended" in clerk.get("/").text

    def test_an_early_update_does_not_hide_that_the_term_ran_out(self, desk, claim):
        desk.do(claim, "answer_customer", **PHONE)
        desk.watch("2027-01-18")
        assert fresh(claim).needs_us

    def test_our_own_final_answer_meets_it_and_they_still_hear_of_the_closure(self, desk, clerk, claim):
        clerk.get(claim).follow("Update the customer").press("Update the customer", is_final="on")
        assert terms(claim)["customer"][2] == "met"
        assert desk.hear(claim, r1_closed()).needs_us


class TestNotManageable:
    @pytest.fixture
    def unexamined(self, desk, claim):
        desk.deliver(
            desk.do(
                desk.hear(claim, r1_asking("05")),
                "send_information",
                values={"new_iban": IBAN, "comments": "La cuenta."},
            )
        )
        desk.travel("2026-12-23")
        return desk.hear(claim, r1_closed(ResultadoReclamacion="03"))

    def test_it_is_filed_again_with_all_that_it_had(self, desk, clerk, unexamined):
        assert "without examining it" in clerk.login().get("/").text
        form = clerk.get("/").follow("File it again")
        assert f"Add what claim {unexamined.code} lacked" in form.text
        form.press("Send")
        again = Case.objects.latest("pk")
        sent = desk.sent(again, "ReclamacionPeticion")
        assert (sent.text("NumFacturaATR"), sent.text("IBAN")) == ("F-1", IBAN)
        assert (again.customer_reference, terms(again)["customer"][1]) == (unexamined.code, "2027-01-14")
        assert not fresh(unexamined).needs_us and "File it again" not in clerk.get(unexamined).text

    def test_a_list_that_files_it_again_takes_it_off_today(self, desk, tmp_path, unexamined):
        rows = ["cups;subtipo;num_factura;comentarios", f"{unexamined.cups};009;F-1;{CLAIM['comments']}"]
        assert "Queued: 1." in run_with_file(tmp_path, "import_requests", "R1", "--submit", rows=rows)
        assert not fresh(unexamined).needs_us

    def test_the_very_same_claim_is_no_duplicate(self, desk, unexamined):
        assert desk.findings("R1", unexamined.supply, **CLAIM) == {}

    def test_one_that_was_examined_is_not_offered_again(self, desk, claim):
        assert not desk.hear(claim, r1_closed(ResultadoReclamacion="02")).can_be_corrected


def test_a_closed_claim_begins_with_its_result_reason_and_compensation(desk, clerk, claim):
    closure = r1_closed(DetalleResultado="0030104", IndemnizacionAbonada="86.40")
    closure.body["CierreReclamacion"]["Comentarios"] = "Se cambia."
    case = desk.hear(claim, closure)
    for page in (clerk.get(case), clerk.get(case).follow("Dossier")):
        first_card = " ".join(page.tree.xpath("//main//section")[0].text_content().split())
        assert (
            first_card
            == "Result ✓ Procedente / Favorable Contador parado Se cambia. Compensation paid: 86,40 €"
        )


class TestTheCustomerServiceLaw:
    OUTAGE = {"subtype": "022", "start_date": "28/12/2026", "end_date": "28/12/2026", "comments": "Sin luz."}

    @pytest.mark.parametrize(
        ("is_on", "complained", "due"),
        [
            (True, "28/12/2026", "2027-01-02"),
            (True, "27/12/2026", "2027-01-19"),
            (False, "28/12/2026", "2027-01-20"),
        ],
    )
    def test_a_billing_claim_has_five_days(self, desk, is_on, complained, due):
        desk.set(customer_service_law=is_on)
        desk.travel("2026-12-28")
        assert terms(desk.file("R1", desk.supply(), complaint_date=complained, **CLAIM))["customer"][1] == due

    def test_a_loss_of_supply_has_two_hours_which_an_update_meets(self, desk):
        desk.set(customer_service_law=True)
        desk.travel("2026-12-28", 10)
        case = desk.file("R1", desk.supply(), **self.OUTAGE)
        assert case.needs_us and terms(case)["supply loss"][1].startswith("2026-12-28T11:00")
        assert not desk.do(case, "answer_customer", **PHONE).needs_us
        assert (terms(case)["supply loss"][2], terms(case)["customer"][1:]) == ("met", ("2027-01-20", "open"))

    def test_it_is_off_until_a_supervisor_says(self, desk):
        desk.travel("2026-12-28")
        assert "supply loss" not in terms(desk.file("R1", desk.supply(), **self.OUTAGE))
