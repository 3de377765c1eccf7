"""Steps that we did not expect, and messages that an earlier release kept as "other"."""

from unittest import mock

import pytest

from portal.api.models import FeedEvent
from portal.cases import registry
from portal.cases.models import Case, Counter, Deadline, Message
from portal.demo.scripts import Reply, incident, rejection
from portal.desk.models import Mail, MailTemplate
from switching import _upgrading
from tests.support.contracts import activation
from tests.support.desk import fresh, terms, warnings, xml
from tests.support.switches import CHANGE, accepted, activated, announced, enquiry, filed

CODE = "202612210001"


class TestAnUnexpectedStep:
    @pytest.mark.parametrize(
        ("kind", "reply"),
        [
            ("C1", incident("03", "01")),
            ("C2", Reply("AceptacionAnulacion", "07")),
            ("A3", Reply("AnulacionSolicitud", "06")),
            (CHANGE, Reply("AceptacionAnulacion", "09")),
            ("E1", Reply("AceptacionDesistimiento", "11")),
            ("C1", Reply("AnulacionSolicitud", "02")),
            (CHANGE, Reply("AnulacionSolicitud", "02")),
        ],
    )
    def test_it_is_shown_on_its_case_and_moves_nothing(self, desk, clerk, kind, reply):
        case = desk.hear(filed(desk, kind), reply)
        assert (case.state, case.steps, case.needs_us) == ("requested", ["01", reply.step], True)
        assert terms(case)["answer"][
            2
        ] == "open" and f"a step {reply.step} that we did not expect" in warnings(case)
        assert f"Unexpected step {reply.step}" in clerk.get(case).text
        assert clerk.get(case.messages.latest("pk")).status == 200

    def test_one_that_comes_before_its_case_joins_it(self, desk):
        supply = desk.supply(status="prospect")
        assert desk.arrives(incident("03", "01"), supply, "C1", code=CODE) is None
        desk.arrives(accepted("C1"), supply, "C1", code=CODE)
        assert (Case.objects.get().steps, Case.objects.get().needs_us) == (["02", "03"], True)

    def test_it_counts_once(self, desk):
        case = filed(desk, "C1")
        content = desk.answer(case, incident("03", "01"))
        assert desk.take(content, content).totals["duplicate"] == 1

    def test_a_departure_without_a_request_code_still_ends_the_contract(self, desk):
        supply = desk.supply()
        content = xml(activation("C1-06", "2026-12-21"), process="C1", code=CODE, cups=supply.cups)
        assert desk.take(content.replace(CODE.encode(), b"")).totals["other"] == 1
        assert fresh(supply).status == "ended"


@pytest.fixture
def stored(desk):
    """Takes messages in as a release without these processes did."""

    def store(process, *story, supply=None, code=CODE):
        supply = supply or desk.supply()
        earlier = {
            key: entry for key, entry in registry.PROCESSES.items() if not entry.model.spec.is_inferred
        }
        with mock.patch.dict(registry.PROCESSES, earlier, clear=True):
            for day, reply in story:
                assert desk.arrives(reply, supply, process, code=code, at=day) is None
        return supply

    return store


def upgrade():
    Counter.objects.create(name=_upgrading.COUNTER)
    _upgrading.after_migrating(None)
    assert not Counter.objects.filter(name=_upgrading.COUNTER).exists()


class TestTheUpgrade:
    def test_requests_under_way_become_cases_with_no_mail_and_no_alarm(self, desk, stored, settings):
        settings.EMAIL_ENABLED = True
        MailTemplate.objects.update(enabled=True)
        stored("C1", ("2026-10-01", accepted("C1", "2026-10-05")))
        stored("C2", ("2026-10-01", accepted("C2")), ("2026-10-02", incident("03", "01")))
        stored("A3", ("2026-12-18", accepted("A3", "2026-12-30")))
        stored("E1", ("2026-10-01", accepted("E1", "2026-10-05")))
        stored("E2", ("2026-10-01", enquiry()))
        stored("C1", ("2026-10-01", announced("2026-10-05")))
        stored("C2", ("2026-12-18", announced()))
        before = list(Message.objects.order_by("pk").values_list("pk", "content", "fingerprint", "stored_at"))
        upgrade()
        cases = Case.objects.order_by("pk")
        assert [(case.kind, case.state, case.filed_elsewhere, case.needs_us) for case in cases] == [
            ("C1", "accepted", True, False),
            ("C2", "incident", True, True),
            ("A3", "accepted", True, False),
            ("E1", "accepted", True, False),
            ("E2", "pending", False, True),
            ("C1_out", "leaving", False, False),
            ("C2_out", "leaving", False, True),
        ]
        assert (
            list(Message.objects.order_by("pk").values_list("pk", "content", "fingerprint", "stored_at"))
            == before
        )
        assert not Message.objects.filter(case=None).exists()
        assert {row.due.isoformat() for row in Deadline.objects.all()} == {"2026-12-31", "2027-01-07"}
        assert all(case.needs_us or case.owed_at for case in cases)
        desk.watch()
        assert not Mail.objects.exists() and not FeedEvent.objects.filter(type="deadline.missed").exists()

    def test_those_that_are_over_stay_as_they_are(self, desk, clerk, stored):
        stored("C1", ("2026-10-01", accepted("C1")), ("2026-10-02", activated("C1", "2026-10-02")))
        stored("C2", ("2026-10-01", rejection("02", "03")))
        stored("A3", ("2026-10-01", accepted("A3")), ("2026-10-02", Reply("AceptacionAnulacion", "07")))
        stored("C1", ("2026-10-01", announced()), ("2026-10-02", Reply("AceptacionAnulacion", "10")))
        overtaken = stored("C1", ("2026-10-01", accepted("C1")))
        stored("C2", ("2026-11-02", activation("C2-06", "2026-11-02")), supply=overtaken, code="202611020001")
        upgrade()
        assert not Case.objects.exists()
        assert all(message.code in clerk.get(message).text for message in Message.objects.all())

    def test_an_adopted_request_goes_on(self, desk, stored):
        supply = stored("C1", ("2026-12-18", accepted("C1")), supply=desk.supply(status="prospect"))
        upgrade()
        case = desk.hear(Case.objects.get(), activated("C1"))
        assert (case.state, case.steps, fresh(supply).status) == ("activated", ["02", "05"], "active")

    def test_a_late_step_of_one_that_is_over_does_not_open_it_again(self, desk, stored):
        supply = stored("C1", ("2026-12-18", activated("C1", "2026-12-18")))
        upgrade()
        statements = supply.statements.count()
        desk.arrives(accepted("C1"), supply, "C1", code=CODE, at="2026-12-17")
        assert (Case.objects.get().state, supply.statements.count()) == ("activated", statements)

    def test_what_is_over_half_a_year_old_asks_nothing_of_anyone(self, desk, stored):
        stored("E2", ("2025-01-10", enquiry(day="2025-01-20")))
        stored("A3", ("2025-01-10", incident("03", "01")))
        upgrade()
        assert [(case.is_open, case.needs_us) for case in Case.objects.all()] == [(True, False)] * 2
        assert not Deadline.objects.exists()

    def test_a_switch_that_was_activated_before_it_can_still_be_withdrawn(self, desk, stored):
        supply = stored("C1", ("2026-12-18", activated("C1", "2026-12-18")))
        upgrade()
        case = desk.hear(desk.file("E1", fresh(supply)), activated("E1"))
        assert (case.values["original"], case.supply.status) == (CODE, "ended")
