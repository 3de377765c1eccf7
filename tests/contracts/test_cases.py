"""Cases follow the record: they send what it says now, and stay with the holder that they were opened for."""

from datetime import date

import pytest

from portal.cases.checks import ChecksFailed
from portal.contracts import editing
from portal.desk.models import Mail, MailTemplate
from portal.exchange import outbox
from portal.requests import filing
from portal.supplies.models import SupplyPoint
from tests.support.contracts import ANOTHER_HOLDER, HOLDER, activation, conditions, essential_notice, listed
from tests.support.desk import fresh, warnings
from tests.support.replies import CLAIM, R1_ACCEPTED, b1_accepted, d1, r1_closed, r1_news

M1 = "ModificacionDeATR"
SMALLER = conditions("018", 3450, 3450)


def accepting(desk, supply, how="draft", **values):
    return getattr(desk, how)("M1", supply, parent=desk.arrives(d1(supply), supply), **values)


def deliveries(case):
    return list(case.messages.filter(direction="out").order_by("pk").values_list("delivery", flat=True))


class TestWhatAnM1Repeats:
    def test_a_draft_sends_the_terms_and_the_flag_of_the_day_it_is_sent(self, desk):
        supply = listed()
        draft = accepting(desk, supply)
        desk.arrives(essential_notice("02"), supply)
        listed(potencia_p1="5,75", potencia_p2="5,75", telefono="600000555")

        sent = desk.sent(filing.submit(draft, rules=desk.rules, by=desk.clerk), M1)
        assert (sent.text("IndEsencial"), sent.texts("Potencia")) == ("02", ["5750", "5750"])
        assert set(sent.texts("Numero")) == {"600000555"}

    def test_a_draft_does_not_send_a_flag_that_has_been_lifted(self, desk):
        supply = listed(esencial="sí")
        draft = accepting(desk, supply, essential="01")
        desk.arrives(essential_notice("00"), supply)
        assert (
            desk.sent(filing.submit(draft, rules=desk.rules, by=desk.clerk), M1).text("IndEsencial") == "00"
        )

    def test_a_draft_must_say_why_a_supply_that_our_list_has_since_protected_is_essential(self, desk):
        draft = accepting(desk, listed())
        listed(esencial="sí")
        with pytest.raises(ChecksFailed, match="must say of which kind"):
            filing.submit(draft, rules=desk.rules, by=desk.clerk)

    def test_stored_zeros_are_left_out(self, desk):
        supply = desk.supply(power_p3=0, power_p4=0, power_p5=0, power_p6=0)
        assert desk.sent(accepting(desk, supply, "file"), M1).texts("Potencia") == ["4600", "4600"]

    @pytest.mark.parametrize("stored", [{"power_p1": 4_600_000}, {"power_p3": 16000}, {"power_p2": None}])
    def test_stored_powers_that_the_tariff_cannot_have_are_asked_for(self, desk, stored):
        supply = desk.supply(**stored)
        notice = desk.arrives(d1(supply), supply)
        assert "p2" in desk.form("M1", supply, notice).errors
        assert desk.findings("M1", supply, parent=notice, p1="20", p2="20") == {"powers": "refuse"}
        case = desk.file("M1", supply, parent=notice, p1="3,45", p2="3,45")
        assert desk.sent(case, M1).texts("Potencia") == ["3450", "3450"]

    def test_one_in_the_outbox_is_written_again(self, desk):
        supply = listed()
        case = accepting(desk, supply, "queue")
        desk.arrives(activation("M1-05", "2026-12-10", SMALLER), supply)

        assert deliveries(desk.deliver(case)) == ["withdrawn", "sent"]
        assert desk.sent(case, M1).texts("Potencia") == ["3450", "3450"]
        assert desk.sent(case, M1).text("SecuencialDeSolicitud") == "01"
        assert (fresh(case).steps, fresh(case).needs_us) == (["01"], False)

    def test_one_in_the_outbox_follows_a_new_reason_for_being_essential(self, desk):
        supply = listed()
        desk.arrives(essential_notice("01", "2026-12-01"), supply)
        case = accepting(desk, supply, "queue")
        desk.arrives(essential_notice("02"), supply)
        assert desk.sent(desk.deliver(case), M1).text("IndEsencial") == "02"

    def test_one_in_the_outbox_follows_a_statement_whose_day_came_while_it_waited(self, desk):
        supply = listed()
        desk.arrives(activation("M1-05", "2026-12-22", SMALLER), supply)
        case = accepting(desk, supply, "queue")
        desk.travel("2026-12-22")
        assert desk.sent(desk.deliver(case), M1).texts("Potencia") == ["3450", "3450"]

    def test_one_that_comes_back_from_a_discarded_zip_is_written_again(self, desk):
        case = accepting(desk, listed(), "queue")
        parcel = outbox.prepare_download(desk.distributor, desk.rules)
        listed(potencia_p1="5,75")
        outbox.discard_download(parcel, desk.rules)

        assert deliveries(desk.deliver(case)) == ["withdrawn", "sent"]
        assert desk.sent(case, M1).texts("Potencia") == ["5750", "4600"]

    def test_one_that_has_left_with_other_powers_returns_to_today(self, desk):
        supply = listed()
        case = accepting(desk, supply, "file")
        listed(direccion="Calle Uno", email="otra@example.com")
        assert not fresh(case).needs_us

        desk.arrives(activation("M1-05", "2026-12-10", SMALLER), supply)
        assert fresh(case).needs_us and "changed after it left" in warnings(case)


class TestACutInTheOutbox:
    @pytest.mark.parametrize("change", [{"esencial": "sí"}, {"vulnerable": "sí"}, ANOTHER_HOLDER])
    def test_it_is_stopped_at_once_and_returns_to_today(self, desk, change):
        case = desk.queue("B1", listed(), motive="03")
        listed(**change)
        assert (fresh(case).needs_us, deliveries(case)) == (True, ["held"])
        assert deliveries(desk.deliver(case)) == ["held"]

    def test_only_a_person_lets_go_of_it_and_it_then_leaves_with_the_present_details(self, desk):
        case = desk.queue("B1", listed(), motive="03")
        listed(esencial="sí", telefono="600000555")
        listed(esencial="no", telefono="600000555")
        assert deliveries(desk.deliver(case))[-1] == "held"

        desk.deliver(desk.do(case, "release"))
        assert deliveries(case)[-1] == "sent"
        assert set(desk.sent(case, "BajaSuspension").texts("Numero")) == {"600000555"}

    def test_a_phone_that_the_clerk_typed_stays(self, desk):
        case = desk.queue("B1", listed(), motive="01", phone="910000000")
        listed(telefono="600000555")
        assert deliveries(desk.deliver(case)) == ["sent"]

    def test_no_cut_is_filed_while_the_holder_is_in_conflict(self, desk):
        supply = listed()
        other = desk.supply().customer
        editing.change_holder(supply, other, day=desk.rules.today, rules=desk.rules, by=desk.clerk)
        supply = listed()
        assert desk.findings("B1", supply, motive="03") == {"03": "refuse", "holder": "confirm"}
        assert desk.findings("B1", supply, motive="01") == {"holder": "confirm"}


class TestAfterAChangeOfHolder:
    @pytest.fixture
    def mails(self, desk, settings):
        settings.EMAIL_ENABLED = True
        MailTemplate.objects.update(enabled=True)
        return lambda: list(Mail.objects.order_by("pk").values_list("recipient", flat=True))

    def test_the_outcome_of_a_claim_goes_to_who_made_it(self, desk, mails):
        claim = desk.file("R1", listed(email=""), **CLAIM)
        listed(email="ana@example.com")
        listed(**ANOTHER_HOLDER)
        claim = desk.hear(claim, R1_ACCEPTED, r1_closed())
        assert (mails(), claim.customer_name) == (["ana@example.com"], "Ana Ejemplo")

    def test_a_claim_with_no_address_of_its_own_writes_to_nobody(self, desk, mails):
        claim = desk.file("R1", listed(email=""), **CLAIM)
        listed(**ANOTHER_HOLDER)
        desk.hear(claim, R1_ACCEPTED, r1_closed())
        assert mails() == []

    def test_a_home_that_is_cut_for_the_former_holders_debt_returns_to_today(self, desk, clerk):
        case = desk.hear(desk.file("B1", listed(), motive="03"), b1_accepted(date(2026, 12, 21)))
        assert not case.needs_us
        listed(**ANOTHER_HOLDER)
        assert fresh(case).needs_us and "The holder is now Eva Prueba" in warnings(case)
        assert "belongs to the contract of Ana Ejemplo" in clerk.get(case).text

    def test_a_late_activation_from_before_the_change_is_told_to_the_former_holder(self, desk, mails):
        supply = listed()
        listed(**ANOTHER_HOLDER, fecha_alta="18/12/2026")
        desk.arrives(activation("M2-05", "2026-12-17"), supply)
        desk.arrives(d1(supply), supply, at="2026-12-17")
        assert mails() == ["ana@example.com", "eva@example.com"]

    def test_the_former_holders_answer_to_a_notice_no_longer_counts(self, desk):
        supply = listed()
        notice = desk.arrives(d1(supply), supply)
        desk.do(
            notice,
            "record_answer",
            answer="agrees",
            channel={"text": "By phone", "values": {}},
            day=desk.rules.today,
        )
        listed(**ANOTHER_HOLDER)
        assert fresh(notice).upcoming(desk.rules).action == "record_answer"

    def test_editing_a_draft_leaves_nothing_of_the_former_holder_in_it(self, desk, clerk):
        draft = desk.draft("B1", listed(), motive="01", iban="ES9121000418450200051332")
        listed(**ANOTHER_HOLDER)
        clerk.get(draft).follow("Edit").press("Send").press("Send")
        sent = desk.sent(draft, "BajaSuspension")
        assert (sent.text("PersonaDeContacto"), sent.text("Numero"), sent.text("IBAN")) == (
            "Eva Prueba",
            "600000901",
            "",
        )
        assert fresh(draft).customer_name == "Eva Prueba"

    def test_a_claim_in_the_outbox_is_stopped_and_not_passed_to_the_new_holder(self, desk):
        claim = desk.queue("R1", listed(), **CLAIM)
        listed(**ANOTHER_HOLDER)
        assert deliveries(desk.deliver(claim)) == ["held"]
        assert fresh(claim).values["nif"] == HOLDER


class TestKindsOfHolder:
    @pytest.mark.parametrize(
        ("customer", "written"),
        [
            (
                {"nif": "12345678Z", "first_name": "", "surname": "", "company_name": "Ana Paz Sol"},
                ["NI", "F", "Paz", ""],
            ),
            ({"nif": "X1234567L"}, ["NE", "F", "Ejemplo", ""]),
            (
                {"nif": "B12345674", "first_name": "Horno", "surname": "Inventado"},
                ["NI", "J", "", "Horno Inventado"],
            ),
            ({"nif": "DE123456788", "first_name": "Ofen", "surname": "GmbH"}, ["NV", "J", "", "Ofen GmbH"]),
            ({"nif": "PAA123456", "other_document": True}, ["PS", "F", "Ejemplo", ""]),
        ],
    )
    def test_the_kind_follows_the_identifier_in_every_message(self, desk, customer, written):
        supply = desk.supply(customer=customer)
        names = ("TipoIdentificador", "TipoPersona", "PrimerApellido", "RazonSocial")
        claim = desk.hear(desk.file("R1", supply, **CLAIM), R1_ACCEPTED, r1_news("02"))
        desk.do(claim, "send_information", values={"nif": customer["nif"], "comments": "Es el titular."})
        sent = [desk.sent(claim, "ReclamacionPeticion"), desk.sent(claim, "EnvioInformacionReclamacion")]
        request = accepting(desk, supply, "queue")
        sent.append(desk.sent(request, M1))
        desk.do(request, "request_cancellation")
        sent.append(desk.sent(desk.file("B1", SupplyPoint.objects.get(), motive="01"), "BajaSuspension"))
        assert [[message.find("Cliente").text(name) for name in names] for message in sent] == [written] * 4

    @pytest.mark.parametrize(
        ("phone", "written"),
        [
            ("+44 (0)20 7946 0001", ["44", "2079460001"]),
            ("0044 020 7946 0001", ["44", "2079460001"]),
            ("+39 06 698 8000", ["39", "066988000"]),
        ],
    )
    def test_a_foreign_phone_loses_only_a_zero_that_is_not_dialled(self, desk, phone, written):
        sent = desk.sent(
            desk.file("B1", desk.supply(customer={"phone": phone}), motive="01"), "BajaSuspension"
        )
        assert [sent.text("PrefijoPais"), sent.text("Numero")] == written
