"""When it is in doubt whose something is, erasure keeps it and the export withholds it."""

from datetime import date

import pytest

from portal.cases.models import Message
from portal.cases.payments import record_payment
from portal.cnmc import GAS
from portal.contracts import editing
from portal.contracts.models import Payment
from portal.exchange import tray
from portal.exchange.models import IncomingFile
from portal.supplies.models import Customer
from selfconsumption.demo import installation, notice
from tests.support.contracts import activation, essential_notice
from tests.support.desk import cups, fresh, nif, xml
from tests.support.personal_data import (
    Exported,
    close,
    columns_with,
    erase,
    gas_file,
    grow_old,
    leave,
    marks_in,
    obstacles,
    person,
    zipped,
)
from tests.support.replies import CLAIM, R1_ACCEPTED

WITHHELD = "[…]"


def pass_on(desk, supply, day=None):
    later = Customer.objects.create(nif=nif(500), **person("Nuevo", 2))
    day = day or desk.rules.today
    editing.change_holder(supply, later, day=day, rules=desk.rules, by=desk.clerk)
    return later


def owned_by(customer, supply):
    data = installation(supply)
    data["DatosCAU"]["DatosInstGen"]["TitularRepresentanteGen"] = {
        "IdTitular": {"TipoIdentificador": "NI", "Identificador": customer.nif},
        "Nombre": {"NombreDePila": "Dueño", "PrimerApellido": "DelTejado"},
    }
    return data


def claim_without_supply(desk, number, mark):
    typed = {"nif": number, "name": f"Nombre{mark}", "surname": f"Apellido{mark}", "phone": "677100009"}
    case = desk.draft("R1", None, **CLAIM, **typed, cups=cups(800), distributor=desk.distributor.pk)
    close(desk, case)
    return case


# Files.


def test_a_file_in_the_tray_for_the_present_holder_stays_although_it_names_the_former(desk):
    supply = desk.supply()
    former = supply.customer
    desk.travel("2027-03-01")
    pass_on(desk, supply)
    grow_old(desk)
    reply = notice("04", owned_by(former, supply))
    content = xml(reply, process="D1", code="900000000077", cups=supply.cups, to="9999")
    desk.take(content)
    assert "It is the only copy" in obstacles(desk)[former.pk]
    erase(desk)
    assert bytes(IncomingFile.objects.get().content) == content and not fresh(former).erased_at


def test_a_file_that_was_set_aside_stays_until_everyone_in_it_is_due(desk):
    gone, staying = desk.supply(GAS), desk.supply(GAS)
    desk.take(gas_file(gone, staying)[:-20])
    file = IncomingFile.objects.get()
    tray.set_aside(file.pk)
    leave(desk, gone)
    grow_old(desk)
    assert "It is the only copy" in obstacles(desk)[gone.customer_id]
    erase(desk)
    assert fresh(file).content

    leave(desk, staying)
    desk.travel("2040-01-10")
    assert not erase(desk).kept and fresh(file).erased_at


def test_a_document_about_another_customer_stays_when_the_rest_of_its_zip_goes(desk):
    supply, other = desk.supply(), desk.supply()
    answer = desk.answer(desk.file("R1", supply, **CLAIM), R1_ACCEPTED)
    desk.take(zipped({"respuesta.xml": answer, "otro.pdf": f"%PDF {other.cups}"}))
    leave(desk, supply)
    grow_old(desk)
    assert not erase(desk).kept
    assert IncomingFile.objects.get(erased_at=None).name.endswith("otro.pdf")


# Cases, payments and messages.


def test_what_a_back_dated_change_of_holder_leaves_in_the_later_contract_is_withheld_and_kept(desk):
    supply = desk.supply()
    former = supply.customer
    record_payment(supply, reference="PagoViejo", rules=desk.rules, by=desk.clerk)
    desk.travel("2027-04-01")
    claim = desk.draft("R1", supply, **CLAIM | {"comments": "QuejaNuevo"})
    record_payment(supply, reference="PagoNuevo", rules=desk.rules, by=desk.clerk)
    arrived = desk.arrives(notice("04", installation(supply)), supply)
    later = pass_on(desk, supply, date(2027, 3, 1))
    close(desk, claim)
    close(desk, arrived)

    marks = ["QuejaNuevo", "PagoNuevo", "PagoViejo", arrived.code]
    for customer, expected in ((former, {"PagoViejo"}), (later, set())):
        exported = Exported(desk, customer)
        assert marks_in(exported.content, marks) == expected
        assert sorted(each["what"] for each in exported["withheld"]) == ["case", "case", "payment"]
    grow_old(desk)
    said = obstacles(desk)[former.pk]
    assert f"Case {arrived} may be another person's" in said and "The payment of 01/04/2027" in said
    erase(desk)
    assert not fresh(claim).erased_at and Payment.objects.filter(reference="PagoNuevo").exists()

    leave(desk, supply)
    desk.travel("2040-01-10")
    assert not erase(desk).kept
    assert columns_with(["QuejaNuevo", "PagoNuevo"]) == set()


def test_a_message_is_the_holders_and_not_the_generators_owners(desk):
    supply = desk.supply()
    former = supply.customer
    desk.travel("2027-03-01")
    later = pass_on(desk, supply)
    grow_old(desk)
    reply = activation("T1-05", "2033-05-30", {"Autoconsumo": owned_by(former, supply)})
    desk.arrives(reply, supply, process="T1")
    assert Exported(desk, former)["other_messages"] == []
    exported = Exported(desk, later)
    assert len(exported["other_messages"]) == 1 and not marks_in(exported.content, [former.nif])
    erase(desk)
    assert fresh(former).erased_at and not Message.objects.get().erased_at


# A NIF that was corrected.


@pytest.mark.parametrize("is_a_customer", [True, False])
def test_a_corrected_nif_does_not_take_in_its_real_owners_data(desk, is_a_customer):
    supply = desk.supply(customer={"nif": nif(500)})
    mistaken = editing.correct_customer(supply.customer, nif=nif(501), rules=desk.rules, by=desk.clerk)
    desk.travel("2027-01-11")
    if is_a_customer:
        desk.supply(customer=person("Otro", 2) | {"nif": nif(500)})
    claim = claim_without_supply(desk, nif(500), "Otro")
    desk.take(f"<roto>{nif(500)}".encode())
    assert not marks_in(Exported(desk, mistaken).content, ["NombreOtro"])
    leave(desk, supply)
    grow_old(desk)
    erase(desk)
    assert fresh(mistaken).erased_at
    assert not fresh(claim).erased_at and not IncomingFile.objects.get().erased_at


def test_a_claim_from_before_the_correction_is_given_to_neither(desk):
    supply = desk.supply(customer={"nif": nif(500)})
    claim = claim_without_supply(desk, nif(500), "Dudoso")
    desk.travel("2027-01-11")
    mistaken = editing.correct_customer(supply.customer, nif=nif(501), rules=desk.rules, by=desk.clerk)
    owner = desk.supply(customer=person("Otro", 2) | {"nif": nif(500)}).customer
    for customer in (mistaken, owner):
        exported = Exported(desk, customer)
        assert len(exported["withheld"]) == 1 and not marks_in(exported.content, ["Dudoso"])
    leave(desk, supply)
    grow_old(desk)
    assert f"Case {claim} may be another person's" in obstacles(desk)[mistaken.pk]


# Protections.


def test_a_recent_protection_of_a_supply_that_ended_long_ago_stays_and_is_not_the_former_holders(desk):
    supply = desk.supply()
    leave(desk, supply)
    desk.travel("2033-05-20")
    case = desk.arrives(essential_notice("01", "2033-05-20"), supply)
    close(desk, case)
    grow_old(desk)
    assert "has a protection dated 20/05/2033" in obstacles(desk)[supply.customer_id]
    erase(desk)
    assert fresh(supply).essential and not fresh(case).erased_at
    exported = Exported(desk, supply.customer)
    assert exported["cases"] == [] and not marks_in(exported.content, ['"essential": true', case.code])

    desk.travel("2038-05-21")
    assert not erase(desk).kept and not fresh(supply).essential


def test_a_protection_that_a_clerk_stated_recently_stays(desk):
    supply = desk.supply()
    leave(desk, supply)
    grow_old(desk)
    editing.correct_supply(fresh(supply), vulnerable=True, rules=desk.rules, by=desk.clerk)
    assert supply.customer_id in erase(desk).kept and fresh(supply).vulnerable


def test_a_later_holder_is_not_told_of_the_former_ones_protections(desk):
    supply = desk.supply(vulnerable=True)
    former = supply.customer
    close(desk, desk.arrives(essential_notice("01", "2026-12-21"), supply))
    desk.travel("2027-03-01")
    later = pass_on(desk, supply)
    names = ("vulnerable", "essential", "essential_kind")
    for customer, expected in ((former, [True, True, "01"]), (later, [WITHHELD] * 3)):
        facts = Exported(desk, customer)["supply_points"][0]["facts"]
        assert [facts[name] for name in names] == expected
