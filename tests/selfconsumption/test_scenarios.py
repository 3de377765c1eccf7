"""The paths of CNMC D1 §4.1 to §4.4, as a retailer sees them."""

from datetime import date
from itertools import permutations

import pytest

from portal.cases.models import Case
from portal.demo.scripts import Reply, incident, rejection
from selfconsumption.collectives import Collective
from selfconsumption.demo import COLLECTIVE_CAU, activation, installation, notice
from selfconsumption.participation import in_force
from tests.support.desk import fresh, terms, undone, warnings
from tests.support.replies import B1_ENDED, D1_ANNULLED, M1_ACCEPTED, SHARING, SWITCHED_AWAY, d1, link


@pytest.fixture
def supply(desk):
    return desk.supply()


@pytest.fixture
def member(desk, supply):
    desk.arrives(
        activation(installation(supply, collective=True), code="810000000001"), supply, at="2026-03-02"
    )
    return supply


def m2(supply, data=None, **options):
    return activation(data or installation(supply, **options), code="810000000002")


def no_technical_contract():
    return rejection("02", "99", "Falta el contrato técnico.", process="M2", code="810000000003")


def caus(supply):
    return set(in_force(supply.participations.all()))


def accept(desk, case, **values):
    return desk.hear(desk.file("M1", case.supply, parent=case, **values), M1_ACCEPTED)


def test_4_1_1_with_a_representative_silence_accepts_and_an_m2_activates(desk, supply):
    case = desk.arrives(d1(supply, "15", collective=True), supply)
    desk.watch("2027-01-08")
    assert fresh(case).state == "tacitly_accepted"
    assert desk.arrives(m2(supply, collective=True), supply).parent == case
    assert (fresh(case).state, terms(case)["m2"][2], caus(supply)) == ("activated", "met", {COLLECTIVE_CAU})


def test_4_1_1_with_a_representative_an_m1_without_documents_accepts(desk, supply):
    case = desk.arrives(d1(supply, "15", collective=True), supply)
    request = accept(desk, case)
    assert (fresh(case).state, terms(case)["objection"][2]) == ("accepted", "met")
    desk.hear(request, activation(installation(supply, collective=True)))
    assert (fresh(case).state, caus(supply)) == ("activated", {COLLECTIVE_CAU})


def test_4_1_1_one_rejection_annuls_every_members_notice(desk):
    cases = [desk.arrives(d1(each, "15", collective=True), each) for each in (desk.supply(), desk.supply())]
    desk.deliver(desk.do(cases[0], "reject", code="F1", comment="No firmó el acuerdo."))
    request = desk.queue("M1", cases[1].supply, parent=cases[1])
    assert [desk.hear(case, D1_ANNULLED).state for case in cases] == ["annulled", "annulled"]
    assert desk.deliver(request).messages.get().delivery == "held"


def test_4_1_1_a_tacit_acceptance_that_no_m2_follows_is_flagged(desk, supply):
    case = desk.arrives(d1(supply), supply)
    desk.watch("2027-01-21")
    assert not fresh(case).needs_us
    desk.watch("2027-01-22")
    assert fresh(case).needs_us and "No M2 has followed" in warnings(case)


def test_4_1_2_an_individual_without_a_notice_brings_the_certificate(desk, supply):
    values = {
        "cau": supply.cups + "A000",
        "kind": "12",
        "subsection": "21",
        "power1": "4,2",
        "installation1": "01",
    }
    assert desk.findings("M1", supply, **values) == {"H7": "refuse"}
    request = desk.file("M1", supply, certificate=link("10"), **values)
    assert desk.sent(request, "ModificacionDeATR").text("PotInstaladaGen") == "4200"
    assert desk.hear(request, M1_ACCEPTED, activation(installation(supply))).state == "activated"


def test_4_1_2_each_member_of_a_collective_asks_with_the_agreement_and_coefficients(desk, supply):
    case = desk.arrives(d1(supply, "19", collective=True), supply)
    assert desk.findings("M1", supply, parent=case) == {"E7": "refuse"}
    request = accept(desk, case, **SHARING)
    assert desk.sent(request, "ModificacionDeATR").texts("TipoDocAportado") == ["09", "12"]
    desk.watch("2027-01-25")
    assert fresh(case).state == "accepted"


def test_4_1_2_an_m1_rejected_for_lack_of_a_technical_contract_and_then_contractable(desk, supply):
    first = desk.arrives(d1(supply), supply)
    rejected = desk.hear(desk.file("M1", supply, parent=first), rejection("02", "99"))
    assert (fresh(first).state, fresh(first).needs_us, rejected.needs_us) == ("pending", True, True)
    desk.watch("2027-01-11")
    second = desk.arrives(d1(supply, "20"), supply)
    desk.hear(accept(desk, second), activation(installation(supply)))
    assert fresh(second).state == "activated"


def test_4_1_2_an_m2_without_a_technical_contract_and_then_contractable_in_any_order(desk, supply):
    story = [(d1(supply), "2026-11-02"), (no_technical_contract(), "2026-11-20")]
    story += [(d1(supply, "20"), "2026-12-01"), (m2(supply), "2026-12-10")]
    for order in permutations(story):
        with undone():
            for reply, day in order:
                desk.arrives(reply, supply, at=day)
                desk.watch()
            found = Case.objects.filter(kind="M2").values_list("state", "parent__topic", "parent__state")
            assert set(found) == {("not_activated", "04", "not_activated"), ("activated", "20", "activated")}


def test_4_2_a_leaving_member_is_taken_out_by_silence_and_an_m2(desk, member):
    data = installation(member, collective=True)
    data["DatosCAU"] |= {"TipoAutoconsumo": "0C", "TipoSubseccion": "0C"}
    case = desk.arrives(notice("17", data), member)
    desk.watch("2027-01-08")
    desk.arrives(activation(None, code="810000000002"), member)
    assert (fresh(case).state, caus(member), member.participations.count()) == ("activated", set(), 2)


def test_4_2_a_leaving_member_may_accept_with_an_m1_or_object(desk, member):
    data = installation(member, collective=True)
    data["DatosCAU"] |= {"TipoAutoconsumo": "0C", "TipoSubseccion": "0C"}
    case = desk.arrives(notice("17", data), member)
    with undone():
        assert desk.sent(accept(desk, case), "ModificacionDeATR").text("TipoAutoconsumo") == "0C"
    desk.hear(desk.deliver(desk.do(case, "reject", code="F1", comment="No se va.")), D1_ANNULLED)
    assert caus(member) == {COLLECTIVE_CAU}


def test_4_2_a_member_who_stays_may_ask_for_new_coefficients(desk, member):
    request = accept(desk, desk.arrives(d1(member, "17", collective=True), member), **SHARING)
    assert desk.sent(request, "ModificacionDeATR").text("TipoSolicitudAdministrativa") == "R"


def test_4_2_a_technical_change_is_activated_with_its_history(desk, member):
    data = installation(member, collective=True)
    data["DatosCAU"]["DatosInstGen"]["PotInstaladaGen"] = 60000
    desk.arrives(notice("07", data), member)
    desk.watch("2027-01-08")
    desk.arrives(m2(member, data), member)
    assert [row.installation.kilowatts for row in member.participations.all()] == [45, 60]


def test_4_3_our_request_waits_for_the_rest_of_the_collective(desk, member):
    request = desk.hear(
        desk.file("M1", member, change="shares", **SHARING), M1_ACCEPTED, incident("03", "14")
    )
    assert (request.state, request.needs_us) == ("incident", False)
    assert Collective(COLLECTIVE_CAU).due(desk.rules).day == date(2027, 1, 20)
    assert desk.hear(request, activation(installation(member, collective=True))).state == "activated"


def test_4_3_another_members_change_needs_our_m1(desk, member):
    case = desk.arrives(d1(member, "06", collective=True), member)
    desk.hear(accept(desk, case, **SHARING), activation(installation(member, collective=True)))
    assert fresh(case).state == "activated"


def test_4_3_without_our_m1_in_30_days_the_change_lapses(desk, member):
    case = desk.arrives(d1(member, "06", collective=True), member)
    desk.watch("2027-01-20")
    assert fresh(case).state == "pending"
    desk.watch("2027-01-21")
    assert (fresh(case).state, fresh(case).needs_us) == ("lapsed", True)


def test_4_3_when_others_do_not_ask_it_lapses_with_our_terms_met(desk, member):
    case = desk.arrives(d1(member, "06", collective=True), member)
    request = accept(desk, case, **SHARING)
    desk.travel("2027-01-21")
    desk.hear(request, rejection("04", "E9"))
    assert (fresh(case).state, fresh(case).needs_us, terms(case)["collective"][2]) == ("lapsed", True, "met")


def test_4_3_another_members_objection_rejects_our_request(desk, member):
    case = desk.arrives(d1(member, "06", collective=True), member)
    desk.hear(accept(desk, case, **SHARING), rejection("04", "F1"))
    assert (fresh(case).state, fresh(case).needs_us) == ("pending", True)


def test_4_4_a_notice_inherited_after_a_switch_arrives_past_its_date(desk, supply):
    case = desk.arrives(d1(supply, "22", collective=True, FechaMaximaRechazo=date(2026, 12, 10)), supply)
    desk.watch()
    assert (fresh(case).state, fresh(case).needs_us, warnings(case)) == ("tacitly_accepted", False, "")


def test_4_4_a_switch_away_while_the_notice_is_pending_stops_our_m1(desk, supply):
    case = desk.arrives(d1(supply), supply)
    request = desk.queue("M1", supply, parent=case)
    desk.arrives(SWITCHED_AWAY, supply, "C2")
    assert desk.deliver(request).messages.get().delivery == "held"
    assert any("Switched to another retailer" in str(event) for event in case.events.all())


def test_4_4_a_notice_for_a_new_supply_may_come_before_the_supply_is_imported(desk, supply):
    stranger = type(supply)(cups=supply.cups.replace("1234", "0021"))
    case = desk.arrives(d1(stranger), stranger)
    assert (case.state, case.needs_us, case.follow_ups()) == ("pending", True, {})


def test_4_4_a_contract_that_ends_before_the_activation_leaves_nothing_to_accept(desk, supply):
    case = desk.arrives(d1(supply), supply)
    ended = desk.hear(desk.file("B1", supply, motive="02"), B1_ENDED).supply
    assert desk.findings("M1", ended, parent=case) == {"11": "refuse"}


def test_an_m2_for_another_cau_stands_alone_and_a_supply_may_have_several(desk, member):
    case = desk.arrives(d1(member, "22", collective=True), member)
    assert desk.arrives(m2(member), member).parent is None
    assert fresh(case).state == "pending" and len(caus(member)) == 2


def test_an_m1_filed_elsewhere_settles_the_notice_too(desk, supply):
    case = desk.arrives(d1(supply, "19", collective=True), supply)
    desk.arrives(activation(installation(supply, collective=True)), supply, "M1")
    assert fresh(case).state == "activated"


def test_a_cancelled_m1_brings_the_notice_back_and_a_new_one_settles_both(desk, supply):
    case = desk.arrives(d1(supply), supply)
    desk.hear(
        desk.deliver(desk.do(accept(desk, case), "request_cancellation")), Reply("AceptacionAnulacion", "07")
    )
    assert (fresh(case).state, fresh(case).needs_us) == ("pending", True)
    rejected = desk.hear(desk.file("M1", supply, parent=fresh(case)), rejection("02", "99"))
    desk.file("M1", supply, parent=fresh(case))
    assert (fresh(case).needs_us, fresh(rejected).needs_us) == (False, False)
