"""Whatever the distributor's messages, the case says whether the home has power, and offers a way back."""

from datetime import date
from itertools import permutations

import pytest
from django.utils import timezone

from portal.cases.models import Case, Message
from portal.demo.scripts import incident, rejection
from portal.exchange import outbox
from portal.supplies.models import SupplyPoint
from switching.b1 import _upgrading
from tests.support.debts import cancellation_accepted, cut_off, pay, steps_sent
from tests.support.desk import fresh, moment, terms, undone
from tests.support.replies import B1_CANCELLED, B1_ENDED, CLAIM, b1_accepted


def standing(case):
    case = fresh(case)
    return case.state, case.is_open, case.urgent, case.supply.status


DARK = ("suspended", True, True, "cut")
LIT = ("reconnected", False, False, "active")


@pytest.fixture
def cancelling(desk):
    """A cut that has left, and whose cancellation has too."""
    case = desk.file("B1", desk.supply(), motive="03")
    pay(desk, case.supply)
    desk.deliver(case)
    desk.travel("2026-12-23", 20)
    return fresh(case)


class TestACutAfterItsCancellation:
    @pytest.mark.parametrize("order", [1, -1])
    @pytest.mark.parametrize(
        ("cut_at", "accepted", "told_at", "expected"),
        [
            (("2026-12-23", 9), ("2026-12-22", None), ("2026-12-22", 10), DARK),
            (("2026-12-22", 9), ("2026-12-23", None), ("2026-12-23", 10), LIT),
            # On one day the hour decides, and not when we were told.
            (("2026-12-22", 12), ("2026-12-22", "11:30:00"), ("2026-12-23", 10), DARK),
            (("2026-12-22", 12), ("2026-12-22", "12:30:00"), ("2026-12-22", 13), LIT),
        ],
    )
    def test_the_dates_decide_in_any_order(
        self, desk, cancelling, order, cut_at, accepted, told_at, expected
    ):
        contents = [
            desk.answer(cancelling, b1_accepted(), at=moment(*cut_at)),
            desk.answer(cancelling, cancellation_accepted(*accepted), at=moment(*told_at)),
        ]
        for content in contents[::order]:
            desk.take(content)
        assert standing(cancelling) == expected

    @pytest.fixture
    def dark(self, desk, cancelling):
        desk.hear(cancelling, cancellation_accepted("2026-12-22"), at="2026-12-22")
        return desk.hear(cancelling, b1_accepted(), at="2026-12-23")

    def test_today_asks_for_the_reconnection_again(self, desk, clerk, dark):
        today = clerk.login().get("/")
        assert "the home has no power" in today.tree.find_class("is-urgent")[0].text_content()
        assert "Reconnected on" not in clerk.get(dark).text
        today.follow("Ask again for the reconnection").press("Ask again for the reconnection")
        assert terms(desk.deliver(dark))["cancellation 2"][1].startswith("2026-12-24T19:00")
        assert standing(desk.hear(dark, B1_CANCELLED, sequence="02")) == LIT

    def test_a_refusal_leaves_it_urgent_with_a_claim_and_a_persons_word_as_ways_on(self, desk, clerk, dark):
        desk.deliver(desk.do(dark, "reconnect", paid_at=timezone.now()))
        assert standing(desk.hear(dark, rejection("04", "D2"), sequence="02")) == DARK
        clerk.login().get(dark).press("Claim for the wrongful cut").follow("Send").press("Send")
        assert desk.sent(dark.children.get(), "ReclamacionPeticion").text("Subtipo") == "028"
        clerk.get(dark).follow("Record that the supply is back").press(
            "Record that the supply is back", confirmed_by="La clienta, por teléfono"
        )
        assert standing(dark) == LIT

    def test_the_answer_to_a_reconnection_asked_after_the_cut_is_no_earlier_than_it(self, desk):
        case = desk.hear(
            desk.file("B1", desk.supply(), motive="03"), b1_accepted(), at=moment("2026-12-21", 23)
        )
        desk.deliver(desk.do(case, "request_cancellation"))
        assert standing(desk.hear(case, cancellation_accepted("2026-12-21", "18:00:00"))) == LIT

    @pytest.mark.parametrize(("planned", "state"), [(23, "suspended"), (21, "reconnected")])
    def test_a_cut_accepted_at_the_desk_before_and_reported_after_is_on_today(
        self, desk, cancelling, planned, state
    ):
        desk.hear(cancelling, B1_CANCELLED, at="2026-12-22")
        reply = b1_accepted(date(2026, 12, planned))
        reply.body["AceptacionBajaSuspension"]["DatosAceptacion"]["FechaAceptacion"] = date(2026, 12, 21)
        case = desk.hear(cancelling, reply, at="2026-12-23")
        assert (case.state, case.needs_us) == (state, True)

    @pytest.mark.parametrize("order", [1, -1])
    def test_a_second_cut_on_the_day_of_the_reconnection_is_seen(self, desk, order):
        case = desk.deliver(desk.do(cut_off(desk), "request_cancellation"))
        desk.travel("2026-12-21", 20)
        for reply, hour in [(B1_CANCELLED, 12), (b1_accepted(), 16)][::order]:
            desk.hear(case, reply, at=moment("2026-12-21", hour))
        assert standing(case) == DARK
        desk.deliver(desk.do(case, "request_cancellation"))
        assert standing(desk.hear(case, B1_CANCELLED, sequence="02")) == LIT

    def test_one_filed_elsewhere_asks_for_its_motive_although_it_looks_cancelled(self, desk, clerk):
        case = desk.arrives(cancellation_accepted("2026-12-18"), desk.supply(), "B1", at="2026-12-18")
        assert not case.needs_us
        desk.hear(case, b1_accepted())
        clerk.get("/").follow("State its motive").press("State its motive", motive="03")
        assert standing(case) == DARK


@pytest.mark.parametrize(("hour", "outcome"), [("09:30:00", "met"), ("10:30:00", "late")])
def test_the_24_hours_end_at_the_hour_of_the_reconnection(desk, hour, outcome):
    case = desk.deliver(desk.do(cut_off(desk), "reconnect", paid_at=timezone.now()))
    desk.travel("2026-12-23")
    desk.hear(case, cancellation_accepted("2026-12-22", hour))
    assert terms(case)["cancellation 1"][2] == outcome


class TestAZipThatNobodyConfirmed:
    @pytest.fixture
    def zipped(self, desk):
        case = desk.queue("B1", desk.supply(), motive="03")
        self.parcel = outbox.prepare_download(desk.distributor, desk.rules)
        pay(desk, case.supply)
        return fresh(case)

    def test_the_cancellation_does_not_overtake_the_cut(self, desk, zipped):
        other = desk.queue("B1", desk.supply(), motive="01")
        assert [
            message.case for message in outbox.prepare_download(desk.distributor, desk.rules).messages.all()
        ] == [other]
        outbox.confirm_download(self.parcel, desk.rules, at=timezone.now())
        assert outbox.prepare_download(desk.distributor, desk.rules).messages.get().step == "03"

    def test_the_pages_say_not_to_upload_it_and_do_not_hand_it_out(self, desk, clerk, zipped):
        assert "do not upload that now" in clerk.get("/").text
        page = clerk.get(zipped).follow("Go to the outbox")
        assert "Do not upload this zip now" in page.text
        assert "must no longer leave" in clerk.get(f"/outbox/zips/{self.parcel.pk}/").text
        page.press("Yes, it was uploaded")
        assert steps_sent(desk.deliver(zipped)) == ["01", "03"] and not fresh(zipped).undelivered

    def test_nor_one_whose_cut_a_guard_would_stop_by_now(self, desk, clerk):
        desk.queue("B1", desk.supply(), motive="03")
        page = clerk.get("/outbox/").press("Make a zip")
        SupplyPoint.objects.update(essential=True)
        assert "must no longer leave" in page.follow("Download").text

    @pytest.mark.parametrize(("was_uploaded", "steps"), [(True, ["01", "03", "03"]), (False, ["03"])])
    def test_rejection_d2_does_not_mark_the_cut_as_sent(self, desk, zipped, was_uploaded, steps):
        outbox.confirm([zipped.messages.get(step="03")], desk.rules)  # as release 1.0 let it
        case = desk.hear(zipped, rejection("04", "D2"))
        assert (case.state, case.messages.get(step="01").delivery) == ("cancel_requested", "queued")
        if was_uploaded:
            outbox.confirm_download(self.parcel, desk.rules, at=timezone.now())
        else:
            outbox.discard_download(self.parcel, desk.rules)
        assert steps_sent(desk.deliver(case)) == steps
        assert not Message.objects.filter(waiting=True).exists()


class TestACutThatEndsRejected:
    @pytest.fixture(params=["99", "C8"])
    def stranded(self, desk, request):
        case = desk.hear(cut_off(desk), rejection("07", request.param))
        desk.travel("2026-12-22")
        return case

    def test_a_payment_asks_for_the_reconnection(self, desk, stranded):
        pay(desk, stranded.supply)
        assert standing(stranded) == ("cancel_requested", True, True, "cut")
        case = desk.hear(desk.deliver(stranded), B1_CANCELLED)
        assert (case.supply.status, case.is_open, case.needs_us) == ("active", False, False)

    def test_so_can_a_clerk_and_a_refusal_keeps_it_urgent(self, desk, clerk, stranded):
        clerk.login().get(stranded).follow("Ask for the reconnection").press("Ask for the reconnection")
        case = desk.hear(desk.deliver(stranded), rejection("04", "43"))
        assert (case.is_open, case.urgent, case.needs_us) == (True, True, True)
        assert "Their 24 h" not in clerk.get("/").text
        clerk.get(case).press("Claim the reconnection").follow("Send").press("Send")
        assert desk.sent(case.children.get(), "ReclamacionPeticion").text("Subtipo") == "032"
        case = desk.do(case, "confirm_restored", confirmed_by="La distribuidora")
        assert (case.supply.status, case.is_open, case.needs_us) == ("active", False, False)

    def test_it_comes_to_today_in_either_order_and_offers_no_second_cut(self, desk, clerk):
        for replies in permutations([b1_accepted(), rejection("07", "99")]):
            with undone():
                case = desk.file("B1", desk.supply(), motive="03")
                if desk.hear(case, replies[0]).review:
                    desk.do(case, "acknowledge")
                desk.hear(case, replies[1])
                assert "with the supply still cut" in clerk.get("/").text
                assert not fresh(case).can_be_corrected

    def test_a_protected_home_is_urgent_at_once(self, desk):
        assert standing(desk.hear(cut_off(desk), rejection("07", "32"))) == (
            "field_rejected",
            True,
            True,
            "cut",
        )

    def test_a_reconnection_that_has_not_left_is_not_withdrawn_by_the_rejection(self, desk):
        case = cut_off(desk)
        pay(desk, case.supply)
        desk.hear(case, rejection("07", "A4"))
        assert steps_sent(desk.deliver(case)) == ["01", "03"] and fresh(case).urgent
        desk.travel("2026-12-22")
        assert standing(desk.hear(case, B1_CANCELLED)) == LIT

    def test_a_payment_between_the_rejection_and_a_late_step_02_is_not_lost(self, desk):
        case = desk.hear(desk.file("B1", desk.supply(), motive="03"), rejection("07", "C8"))
        pay(desk, case.supply)
        desk.hear(case, b1_accepted(), at=moment("2026-12-21", 9))
        assert steps_sent(case) == ["01", "03"] and fresh(case).urgent

    def test_it_is_urgent_until_a_person_decides_to_leave_it_cut(self, desk):
        case = desk.hear(cut_off(desk), rejection("07", "99"))
        assert case.urgent
        assert standing(desk.do(case, "acknowledge")) == ("field_rejected", False, False, "cut")

    @pytest.mark.parametrize("change", ["essential", "vulnerable", "customer"])
    def test_it_returns_to_today_when_the_home_is_protected_or_changes_hands(self, desk, stranded, change):
        if stranded.review:
            desk.do(stranded, "acknowledge")
        supply = fresh(stranded.supply)
        setattr(supply, change, desk.supply().customer if change == "customer" else True)
        supply.save()
        assert fresh(stranded).needs_us

    def test_it_is_over_once_the_contract_is(self, desk):
        case = desk.hear(cut_off(desk), rejection("07", "83"))
        desk.hear(desk.file("B1", fresh(case).supply, motive="01"), B1_ENDED)
        assert standing(case) == ("field_rejected", False, False, "ended")

    def test_every_order_of_arrival_gives_the_same(self, desk, cancelling):
        replies = [b1_accepted(), rejection("07", "99"), B1_CANCELLED]
        for by_date in permutations(replies):
            dated = [
                desk.answer(cancelling, reply, at=moment("2026-12-22", 9 + n))
                for n, reply in enumerate(by_date)
            ]
            results = set()
            for order in permutations(dated):
                with undone():
                    for content in order:
                        desk.take(content)
                    results.add(standing(cancelling))
            [(_state, _is_open, is_urgent, status)] = results
            is_cut_last = by_date.index(replies[0]) > by_date.index(B1_CANCELLED)
            assert (is_urgent, status) == ((True, "cut") if is_cut_last else (False, "active"))


def test_cancelling_a_cut_says_that_it_reconnects(desk, clerk):
    cut = cut_off(desk)
    termination = desk.file("B1", cut.supply, motive="04")
    form = clerk.get(cut).follow("Cancel the cut and reconnect")
    assert "This reconnects the supply" in form.text and f"{termination.code} goes on" in form.text
    assert "The supply stays cut" in clerk.get(termination).follow("Cancel the request").text


def test_a_request_filed_elsewhere_asks_for_its_motive_on_today(desk, clerk):
    case = desk.arrives(b1_accepted(), desk.supply(), "B1")
    clerk.get("/").follow("State its motive").press("State its motive", motive="01")
    assert (fresh(case).state, fresh(case).needs_us) == ("accepted", False)


@pytest.mark.parametrize("fields", [{"essential": True}, {"vulnerable": True}, {}])
def test_a_cut_filed_elsewhere_stays_on_today_if_our_guards_would_have_stopped_it(desk, fields):
    supply = desk.supply(**fields)
    case = desk.arrives(b1_accepted(), supply, "B1")
    if not fields:
        desk.queue("R1", supply, **CLAIM)
    assert desk.do(case, "state_motive", motive="03").needs_us


class TestTheOccupantObjects:
    @pytest.fixture
    def case(self, desk):
        return desk.hear(desk.file("B1", desk.supply(), motive="01"), b1_accepted(), incident("06", "13"))

    def test_today_offers_the_cancellation(self, clerk, case):
        clerk.get("/").follow("Cancel the request").press("Cancel the request")
        assert steps_sent(case) == ["01", "03"]

    def test_a_change_of_holder_meets_the_term(self, clerk, case):
        label = "A change of holder is requested"
        page = clerk.get(case).follow(label).press(label, code="202612210099")
        assert "202612210099" in page.text
        assert (fresh(case).state, fresh(case).needs_us, terms(case)["incident 1"][2]) == (
            "accepted",
            False,
            "met",
        )

    def test_the_reply_says_that_it_stops_nothing(self, clerk, case):
        assert "does not stop the termination" in clerk.get(case).follow("Answer the incident").text


def test_c7_stays_on_today_until_someone_has_weighed_a_fraud_process(desk, clerk):
    case = desk.do(
        desk.hear(desk.file("B1", desk.supply(), motive="04"), rejection("07", "C7")), "acknowledge"
    )
    form = clerk.get("/").follow("Review for fraud")
    page = form.press("Review for fraud", decision="referred", note="Consumo cero desde mayo.")
    assert "to start a fraud process" in page.text and "Consumo cero" in page.text
    assert not fresh(case).needs_us


def test_an_upgrade_brings_to_today_what_release_1_left_out_of_sight(desk, cancelling):
    desk.hear(cancelling, B1_CANCELLED, at="2026-12-22")
    desk.hear(cancelling, b1_accepted(), at="2026-12-23")
    elsewhere = desk.arrives(b1_accepted(), desk.supply(), "B1")
    sound = desk.hear(desk.deliver(desk.do(cut_off(desk), "request_cancellation")), B1_CANCELLED)
    Case.objects.filter(pk=cancelling.pk).update(state="reconnected", is_open=False, urgent=False)
    Case.objects.update(needs_us=False)

    _upgrading.review(desk.rules)

    assert [fresh(case).needs_us for case in (cancelling, elsewhere, sound)] == [True, True, False]
