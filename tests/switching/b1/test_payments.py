"""A payment is on the contract, and does everything that follows from it."""

from datetime import date, timedelta

import pytest
from django.utils import timezone

from portal.cases.checks import ChecksFailed, Consent
from portal.cases.models import Case
from portal.contracts import editing
from portal.contracts.models import Payment
from portal.demo.scripts import rejection
from portal.phrases import say
from portal.supplies.models import Customer
from tests.support.debts import cut_off, pay, run_with_file, steps_sent
from tests.support.desk import cups, fresh, moment, nif, terms
from tests.support.pages import upload
from tests.support.replies import B1_CANCELLED, B1_ENDED, b1_accepted


def levels(findings):
    return sorted(findings.values())


@pytest.mark.parametrize("motive", ["03", "04"])
class TestWhatAPaymentDoes:
    def test_it_discards_a_draft(self, desk, motive):
        draft = desk.draft("B1", desk.supply(), motive=motive)
        pay(desk, draft.supply)
        assert (fresh(draft).state, fresh(draft).needs_us) == ("discarded", False)

    def test_it_withdraws_what_has_not_left(self, desk, motive):
        case = desk.queue("B1", desk.supply(), motive=motive)
        pay(desk, case.supply)
        assert (fresh(case).state, steps_sent(case)) == ("cancelled", [])

    def test_it_cancels_what_has_left_ahead_of_the_queue_and_within_12_hours(self, desk, motive):
        case = desk.hear(desk.file("B1", desk.supply(), motive=motive), b1_accepted())
        desk.travel("2026-12-22", 12)
        pay(desk, case.supply, when=moment("2026-12-22", 9))
        assert (fresh(case).state, fresh(case).urgent) == ("cancel_requested", True)
        assert case.messages.get(step="03").urgent
        assert terms(case)["reconnection"] == ("retailer", "2026-12-22T20:00:00+00:00", "open")

    def test_a_refused_cancellation_is_asked_again_from_today(self, desk, clerk, motive):
        case = desk.file("B1", desk.supply(), motive=motive)
        pay(desk, case.supply)
        desk.hear(desk.deliver(case), rejection("04", "42"))
        label = "Ask again for the reconnection" if motive == "03" else "Cancel the request"
        clerk.get("/").follow(label).press(label)
        assert (steps_sent(case), Payment.objects.count()) == (["01", "03", "03"], 1)

    def test_the_cases_button_records_it_on_the_contract(self, desk, clerk, motive):
        case = desk.file("B1", desk.supply(), motive=motive, debt="F-1")
        clerk.get(case).follow("Record the payment").press("Record the payment")
        payment = Payment.objects.get()
        assert (payment.supply, payment.reference, payment.user) == (case.supply, "F-1", desk.clerk)
        assert steps_sent(case) == ["01", "03"]
        assert "F-1" in clerk.get(case.supply).tree.get_element_by_id("payments").text_content()


def test_a_payment_leaves_alone_a_termination_that_the_customer_asked_for(desk):
    case = desk.queue("B1", desk.supply(), motive="01")
    assert not pay(desk, case.supply).effects and fresh(case).state == "requested"


def test_the_button_on_a_cut_discards_the_draft_termination_over_it(desk):
    cut = cut_off(desk)
    draft = desk.draft("B1", cut.supply, motive="04")
    desk.do(cut, "reconnect", paid_at=timezone.now())
    assert fresh(draft).state == "discarded"


def test_the_button_on_a_termination_reconnects_the_cut_under_it(desk):
    cut = cut_off(desk)
    termination = desk.file("B1", cut.supply, motive="04")
    desk.do(termination, "record_payment", paid_at=timezone.now())
    assert steps_sent(cut) == steps_sent(termination) == ["01", "03"]


def test_a_payment_of_a_cut_that_is_being_cancelled_sends_nothing_more(desk):
    case = desk.do(cut_off(desk), "request_cancellation")
    pay(desk, case.supply)
    assert fresh(case).paid_at and steps_sent(case) == ["01", "03"]


def test_a_payment_that_can_reconnect_nothing_says_so(desk):
    ended = desk.hear(desk.file("B1", desk.supply(), motive="04"), B1_ENDED)
    assert "cannot bring the supply back" in say(pay(desk, ended.supply).warning)
    assert "no reconnection is under way" in say(pay(desk, desk.supply(status="cut")).warning)


class TestNoSecondCut:
    def test_the_same_reference_is_refused_for_good_however_it_is_written(self, desk):
        supply = desk.supply()
        pay(desk, supply, "F-2026/001")
        desk.travel("2027-06-01")
        assert desk.findings("B1", supply, motive="03", debt="f 2026-001") == {"paid": "refuse"}
        assert desk.findings("B1", supply, motive="03", debt="F-2026/002") == {}

    def test_a_payment_without_a_reference_is_of_the_debt_whose_cut_it_stopped(self, desk):
        case = desk.queue("B1", desk.supply(), motive="03", debt="F-1", demand_date="01/10/2026")
        pay(desk, case.supply)
        desk.travel("2027-03-01")
        assert desk.findings("B1", case.supply, motive="03", debt="F-1") == {"paid": "refuse"}
        assert desk.findings("B1", case.supply, motive="04", demand_date="01/10/2026") == {"paid": "refuse"}
        assert desk.findings("B1", case.supply, motive="03", demand_date="22/12/2026") == {}

    @pytest.mark.parametrize(
        ("today", "demand", "found"),
        [
            ("2027-01-20", None, ["confirm"]),
            ("2027-01-21", None, []),
            ("2027-01-20", "21/12/2026", ["confirm"]),
            ("2027-01-20", "22/12/2026", []),
        ],
    )
    def test_a_payment_in_the_last_30_days_needs_a_reason_or_a_later_demand(self, desk, today, demand, found):
        supply = desk.supply()
        pay(desk, supply)
        desk.travel(today)
        assert levels(desk.findings("B1", supply, motive="03", demand_date=demand)) == found

    def test_the_30_days_are_a_setting(self, desk):
        supply = desk.supply()
        pay(desk, supply)
        desk.set(recent_payment_days=60)
        desk.travel("2027-02-15")
        assert levels(desk.findings("B1", supply, motive="03")) == ["confirm"]

    @pytest.mark.parametrize("reference", ["", "F-1"])
    def test_a_mended_list_does_not_cut_a_customer_who_has_paid_meanwhile(self, desk, tmp_path, reference):
        paid, other = desk.supply(), desk.supply()
        rows = ["cups;motivo;referencia", f"{paid.cups};03;{reference}"]
        run_with_file(tmp_path, "import_requests", "B1", "--submit", rows=[*rows, f"{other.cups};33;"])
        pay(desk, paid)
        run_with_file(tmp_path, "import_requests", "B1", "--submit", rows=[*rows, f"{other.cups};03;"])
        assert [case.supply for case in Case.objects.filter(state="requested")] == [other]

    @pytest.mark.parametrize("pays_first", [True, False])
    def test_a_copy_of_a_rejected_cut_is_refused(self, desk, clerk, pays_first):
        case = desk.file("B1", desk.supply(), motive="03")
        if pays_first:
            pay(desk, case.supply)
        desk.hear(desk.deliver(case), rejection("02", "A4" if pays_first else "99"))
        pay(desk, case.supply)
        assert not fresh(case).needs_us and "Correct and send again" not in clerk.get(case).text
        page = clerk.get(f"/new/B1/?copy={case.pk}").press("Send").press("Send", consent="Insisto.")
        assert "The customer paid this debt" in page.text and Case.objects.count() == 1

    def test_a_copy_is_as_old_as_the_request_that_it_corrects(self, desk):
        case = desk.do(
            desk.hear(desk.file("B1", desk.supply(), motive="03"), rejection("02", "99")), "acknowledge"
        )
        pay(desk, case.supply)
        desk.travel("2027-03-01")
        assert desk.findings("B1", case.supply, motive="03", corrects=case.pk) == {"paid": "refuse"}

    def test_a_supervisor_voids_a_returned_payment_and_the_cut_can_be_filed(self, desk, clerk, supervisor):
        case = desk.queue("B1", desk.supply(), motive="03", debt="F-1")
        pay(desk, case.supply, "F-1", "2026-12-21")
        assert "Void the payment" not in clerk.get(case.supply).text
        form = supervisor.get(case.supply).follow("Void the payment")
        assert "Recibo devuelto" in form.press("Void the payment", reason="Recibo devuelto").text
        again = desk.queue("B1", case.supply, motive="03", debt="F-1")
        assert not pay(desk, case.supply, "F-1", "2026-12-21").is_new
        assert desk.deliver(again).messages.get().delivery == "sent"


class TestAPaymentOfAnotherDebt:
    def test_a_dark_home_is_urgent_until_a_person_decides(self, desk, clerk):
        case = cut_off(desk, debt="F-1")
        assert pay(desk, case.supply, "F-2").needs_person
        assert (fresh(case).state, fresh(case).urgent, steps_sent(case)) == ("suspended", True, ["01"])
        assert terms(case)["doubt"][2] == "open"
        form = clerk.get("/").follow("Review").follow("Record the payment")
        assert "“F-2”. This request's is “F-1”" in form.text
        form.press("Record the payment")
        assert steps_sent(case) == ["01", "03"] and "doubt" not in terms(case)

    def test_the_debt_stands_only_with_a_reason_which_covers_that_one_payment(self, desk, clerk):
        case = cut_off(desk, debt="F-1")
        pay(desk, case.supply, "F-2")
        form = clerk.get(case).follow("The debt still stands")
        form.press("The debt still stands")
        assert fresh(case).needs_us
        assert "Es la de octubre" in form.press("The debt still stands", consent="Es la de octubre").text
        assert (fresh(case).needs_us, fresh(case).urgent) == (False, False)
        pay(desk, case.supply, "F-3")
        assert fresh(case).needs_us

    def test_a_cut_that_has_not_left_waits_for_the_decision(self, desk):
        case = desk.queue("B1", desk.supply(), motive="03", debt="F-1")
        payment = pay(desk, case.supply, "F-2").payment
        assert desk.deliver(case).messages.get().delivery == "held"
        with pytest.raises(ChecksFailed):
            desk.do(case, "release")
        desk.do(case, "release", consent=Consent("Es otra.", [f"payment {payment.pk}"]))
        assert not desk.deliver(case).needs_us and case.messages.get().delivery == "sent"

    def test_a_draft_stays_and_needs_a_reason(self, desk):
        draft = desk.draft("B1", desk.supply(), motive="03", debt="F-1")
        pay(desk, draft.supply, "F-2")
        with pytest.raises(ChecksFailed, match="A payment of F-2"):
            desk.do(draft, "submit")

    def test_a_payment_from_before_the_demand_changes_nothing(self, desk):
        case = cut_off(desk, demand_date="01/12/2026")
        pay(desk, case.supply, when="2026-11-30")
        assert (fresh(case).state, fresh(case).needs_us) == ("suspended", False)

    def test_an_old_payment_that_comes_now_and_is_later_than_the_demand_asks(self, desk):
        case = desk.queue("B1", desk.supply(), motive="03", demand_date="01/09/2026")
        pay(desk, case.supply, when="2026-11-16")
        assert desk.deliver(case).messages.get().delivery == "held"

    def test_a_contract_that_ends_before_anyone_decided_stays_on_today(self, desk):
        case = desk.file("B1", desk.supply(), motive="04", debt="F-1")
        pay(desk, case.supply, "F-2")
        assert desk.hear(case, B1_ENDED).needs_us

    def test_a_payment_that_the_list_of_cuts_did_not_know_of_yet_reconnects(self, desk):
        case = cut_off(desk)
        pay(desk, case.supply, when="2026-12-18")
        assert steps_sent(case) == ["01", "03"]

    def test_a_former_holders_payment_is_theirs_and_says_nothing_of_the_newcomer(self, desk):
        case = cut_off(desk, debt="F-1")
        newcomer = Customer.objects.create(nif=nif(70), first_name="Eva", surname="Prueba")
        editing.change_holder(case.supply, newcomer, day=date(2026, 12, 21), rules=desk.rules, by=desk.clerk)
        assert pay(desk, case.supply, "F-1").payment.customer == case.its_customer
        desk.hear(desk.deliver(case), B1_CANCELLED)
        assert desk.findings("B1", fresh(case.supply), motive="03", debtor=nif(70), debt="F-7") == {}

    def test_the_new_holders_payment_asks_about_the_former_holders_cut(self, desk):
        case = cut_off(desk)
        newcomer = Customer.objects.create(nif=nif(70), first_name="Eva", surname="Prueba")
        editing.change_holder(case.supply, newcomer, day=date(2026, 12, 21), rules=desk.rules, by=desk.clerk)
        assert pay(desk, case.supply).payment.customer == newcomer
        assert fresh(case)._open_doubts and steps_sent(case) == ["01"]

    @pytest.mark.parametrize(("motive", "steps"), [("03", ["03"]), ("01", [])])
    def test_a_request_filed_elsewhere_follows_it_once_its_motive_is_known(self, desk, clerk, motive, steps):
        case = desk.arrives(b1_accepted(), desk.supply(), "B1")
        pay(desk, case.supply)
        assert fresh(case).urgent
        clerk.get("/").follow("State its motive").press("State its motive", motive=motive)
        assert steps_sent(case) == steps and not fresh(case)._open_doubts


class TestLists:
    def test_the_command_does_the_good_rows_and_names_the_bad(self, desk, tmp_path):
        case, idle = cut_off(desk), desk.supply()
        rows = [
            "CUPS;Fecha de pago;Nº factura",
            f"{case.cups};21/12/2026 08:15;F-1",
            f"{idle.cups};;",
            f"{cups(77)};;",
            f"{idle.cups};22/12/2026;",
            f"{idle.cups};21/12/2026 25:00;",
        ]
        said = run_with_file(tmp_path, "import_payments", rows=rows)
        assert f"Row 2: Payment recorded. {case}: The reconnection is requested. It will not leave by" in said
        assert "Row 4: cups: it is not one of our" in said and "Row 5: The payment's date, 22/12/2026" in said
        assert "Row 6: fecha:" in said and "Payments: 2. Already recorded: 0." in said
        assert case.supply.payments.get().reference == "F-1"
        assert terms(case)["reconnection"][1] == "2026-12-21T19:15:00+00:00"

    @pytest.mark.parametrize("cells", ["21/12/2026 08:15;", "20/12/2026;", "20/12/2026;F-1"])
    def test_a_list_that_comes_again_does_not_undo_a_later_cut(self, desk, tmp_path, cells):
        supply = desk.supply()
        rows = ["cups;fecha;referencia", f"{supply.cups};{cells}"]
        run_with_file(tmp_path, "import_payments", rows=rows)
        desk.travel("2026-12-22")
        case = cut_off(desk, supply, debt="F-2", demand_date="22/12/2026")
        assert "Already recorded: 1." in run_with_file(tmp_path, "import_payments", rows=rows)
        assert (Payment.objects.count(), fresh(case).state, fresh(case).needs_us) == (1, "suspended", False)

    def test_a_second_bare_payment_of_today_counts_only_if_a_request_came_between(self, desk):
        supply = desk.supply()
        first = pay(desk, supply).payment
        assert not pay(desk, supply).is_new
        desk.clock.shift(timedelta(hours=1))
        case = desk.queue("B1", supply, motive="03", confirming=[f"payment {first.pk}"])
        assert pay(desk, supply).is_new and fresh(case).state == "cancelled"

    def test_an_undated_reference_that_comes_again_after_a_new_cut_is_a_new_payment(self, desk):
        supply = pay(desk, desk.supply(), "CONTRATO-55").payment.supply
        desk.travel("2027-03-01")
        assert not pay(desk, supply, "CONTRATO-55").is_new
        case = cut_off(desk, supply)
        pay(desk, supply, "CONTRATO-55")
        assert steps_sent(case) == ["01", "03"]

    def test_a_dry_run_changes_nothing(self, desk, tmp_path):
        case = cut_off(desk)
        said = run_with_file(tmp_path, "import_payments", "--dry-run", rows=["cups", case.cups])
        assert "The reconnection is requested" in said and "no referencia column" in said
        assert (Payment.objects.count(), fresh(case).state) == (0, "suspended")

    def test_the_page_previews_and_records_and_links_to_the_cases(self, desk, clerk):
        case, _unpaid = cut_off(desk), cut_off(desk)
        clerk.get("/import/payments/").press(
            "See what would change", file=upload("p.csv", f"cups\n{case.cups}")
        )
        preview = clerk.get(desk.work())
        assert "Iñigo Ejemplo" in preview.text and not Payment.objects.exists()
        preview.press("Record the payments")
        listed = clerk.get(desk.work()).follow("See its cases")
        assert case.code in listed.text and _unpaid.code not in listed.text
        assert desk.hear(desk.deliver(case), B1_CANCELLED).state == "reconnected"

    def test_the_supply_points_page_records_one_before_any_cut(self, desk, clerk):
        supply = desk.supply()
        form = clerk.get(supply).follow("Record a payment")
        assert "cannot be in the future" in form.press("Record the payment", paid_at="22/12/2026 09:00").text
        page = form.press("Record the payment", reference="<b>F-9</b>")
        assert "Payment recorded" in page.text and b"<b>F-9" not in page.content
        assert desk.findings("B1", supply, motive="04", debt="<b>F-9</b>") == {"paid": "refuse"}
