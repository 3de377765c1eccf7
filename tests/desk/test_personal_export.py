import io
import zipfile

import pytest
from django.core.management import CommandError, call_command

from portal.cases import registry
from portal.cases.payments import record_payment
from portal.cnmc import GAS
from portal.contracts import editing
from portal.desk.models import MailTemplate
from portal.supplies.models import Customer
from selfconsumption.demo import installation, notice
from tests.support.collectives import m2
from tests.support.contracts import ANOTHER_HOLDER, HOLDER, activation, listed
from tests.support.desk import fresh, nif
from tests.support.pages import upload
from tests.support.personal_data import Exported, claim_by, close, gas_file, logged, marks_in, note, person
from tests.support.replies import CLAIM, R1_ACCEPTED, SWITCH_ANNOUNCED


def claim_with_document(visitor, supply, content=b"%PDF factura", **values):
    form = visitor.get(f"/new/R1/?supply={supply.pk}&subtype=009")
    form.press("Send", document1_file=upload("factura.pdf", content), **CLAIM | values)
    return supply.cases.latest("pk")


def test_it_holds_everything_about_the_person(desk, clerk, settings):
    settings.EMAIL_ENABLED = True
    MailTemplate.objects.update(enabled=True)
    supply = desk.supply(address="Calle Ñandú, 3")
    case = desk.hear(desk.deliver(claim_with_document(clerk, supply)), R1_ACCEPTED)
    note(desk, case, "=Llamó «enfadado»")
    desk.arrives(SWITCH_ANNOUNCED, supply, process="T1")
    desk.arrives(m2("04", installation(supply)), supply)
    record_payment(supply, reference="F-77", rules=desk.rules, by=desk.clerk)
    editing.correct_customer(supply.customer, phone="600999888", rules=desk.rules, by=desk.clerk)

    exported = Exported(desk, fresh(supply.customer))
    history = [each["facts"]["phone"] for each in exported["customer"]["history"]]
    assert (exported["customer"]["first_name"], history) == ("Iñigo", ["600000001", "600999888"])
    [point] = exported["supply_points"]
    assert point["facts"]["address"] == "Calle Ñandú, 3" and point["contracts"] and point["statements"]
    assert exported["payments"][0]["reference"] == "F-77"
    claim = exported["cases"][0]
    assert claim["form_values"]["comments"] == CLAIM["comments"]
    assert "=Llamó «enfadado»".encode() in exported.archive.read("cases.json")
    files = [exported.archive.read(message["file"]) for message in claim["messages"]]
    assert files == [bytes(message.content) for message in case.messages.order_by("pk")]
    assert exported.archive.read(claim["documents"][0]["file"]) == b"%PDF factura"
    assert [message["process"] for message in exported["other_messages"]] == ["T1"]
    assert exported["emails"][0]["recipient"] == supply.customer.email
    assert exported["self_consumption"][0]["cups"] == supply.cups
    assert {each["user"] for each in exported["views_and_exports"]} == {"clerk", "supervisor"}


def test_neither_holder_of_one_cups_gets_the_others_data(desk, clerk):
    supply = desk.supply(customer=person("Viejo", 1))
    former = supply.customer
    old_case = desk.deliver(claim_with_document(clerk, supply, b"%PDF DocViejo", comments="QuejaViejo"))
    record_payment(supply, reference="PagoViejo", rules=desk.rules, by=desk.clerk)
    desk.arrives(SWITCH_ANNOUNCED, supply, process="C1", code="111111111111")
    close(desk, old_case)
    desk.travel("2027-03-01")
    later = Customer.objects.create(nif=nif(500), **person("Nuevo", 2))
    reason = f"Antes era de {former.name}, {former.nif}."
    editing.change_holder(supply, later, day=desk.rules.today, reason=reason, rules=desk.rules, by=desk.clerk)
    desk.travel("2027-06-01")
    supply = fresh(supply)
    claim_with_document(clerk.login(), supply, b"%PDF DocNuevo", comments="QuejaNuevo")
    note(desk, old_case, f"Ahora vive {later.name}, tel. {later.phone}")
    record_payment(supply, reference="PagoNuevo", rules=desk.rules, by=desk.clerk)
    desk.arrives(activation("C1-06", "2027-06-01"), supply, code="222222222222")

    of_former = {"QuejaViejo", "DocViejo", "PagoViejo", "C1_1111", "ApellidoViejo", former.nif, former.phone}
    of_later = {"QuejaNuevo", "DocNuevo", "PagoNuevo", "C1_2222", "ApellidoNuevo", later.nif, later.phone}
    assert marks_in(Exported(desk, former).content, of_former | of_later) == of_former
    assert marks_in(Exported(desk, later).content, of_former | of_later) == of_later


def test_a_collectives_other_members_and_shared_documents_are_withheld(desk, clerk):
    supply, neighbour = desk.supply(), desk.supply(customer=person("Vecino", 3))
    data = installation(supply, collective=True)
    data["DatosCAU"]["DatosInstGen"]["TitularRepresentanteGen"] = {
        "IdTitular": {"TipoIdentificador": "NI", "Identificador": nif(700)},
        "Nombre": {"NombreDePila": "Dueño", "PrimerApellido": "DelTejado"},
    }
    case = desk.arrives(notice("19", data), supply)
    desk.arrives(notice("19", installation(neighbour, collective=True)), neighbour)
    note(desk, case, f"Falta {neighbour.customer.name} ({neighbour.cups})")
    clerk.get(f"/new/M1/?parent={case.pk}").press(
        "Save",
        agreement_file=upload("acuerdo.pdf", b"%PDF FirmaAjena"),
        coefficients_url="https://x.es/reparto",
    )
    claim_with_document(clerk, supply, b"%PDF " + neighbour.cups.encode())

    exported = Exported(desk, supply.customer)
    others = ["DelTejado", nif(700), "Vecino", neighbour.cups20, "FirmaAjena", "x.es/reparto", "/d/"]
    assert marks_in(exported.content, [*others, case.group]) == {case.group}
    documents = [document for each in exported["cases"] for document in each["documents"]]
    assert [(each["name"], "withheld" in each) for each in documents] == [
        ("acuerdo.pdf", True),
        ("factura.pdf", True),
    ]


def test_a_third_party_who_claims_for_them_is_withheld(desk):
    supply = desk.supply()
    claimant = {"nif": nif(701), "name": "Tercera", "surname": "Gestora", "phone": "677000111"}
    desk.file("R1", supply, **CLAIM, claimant="02", **{f"claimant_{key}": claimant[key] for key in claimant})
    assert marks_in(Exported(desk, supply.customer).content, [*claimant.values(), "Ejemplo"]) == {"Ejemplo"}


def test_a_customer_who_claimed_for_another_gets_their_part_and_its_mails(desk, settings):
    settings.EMAIL_ENABLED = True
    MailTemplate.objects.update(enabled=True)
    claimant = desk.supply(customer=person("Reclama", 3)).customer
    supply = desk.supply(customer=person("Titular", 4))
    claim = desk.hear(desk.deliver(claim_by(desk, claimant, supply)), R1_ACCEPTED)
    exported = Exported(desk, claimant)
    [part] = exported["named_by_others"]
    assert (part["code"], part["form_values"]["claimant_phone"]) == (claim.code, claimant.phone)
    assert {mail["recipient"] for mail in part["emails"]} == {claimant.email}
    holders = [supply.cups20, supply.customer.nif, *person("Titular", 4).values()]
    assert marks_in(exported.content, holders) == set()
    assert Exported(desk, supply.customer)["named_by_others"] == []


def test_a_later_holder_gets_the_installation_that_they_took_over(desk):
    supply = listed()
    data = installation(supply)
    desk.arrives(notice("04", data), supply)
    desk.arrives(m2("04", data), supply)
    desk.travel("2027-03-05")
    exported = Exported(desk, listed(**ANOTHER_HOLDER).customer)
    [row] = exported["self_consumption"]
    assert row["installation"]["cau"] == supply.participations.get().cau
    assert marks_in(exported.content, [HOLDER]) == set()


@pytest.mark.parametrize("contact", ["Tercera Gestora", "Zoe"])
def test_a_contact_person_is_withheld(desk, contact):
    supply = desk.supply()
    desk.file("R1", supply, **CLAIM | {"contact": contact, "phone": "677000111"})
    desk.file("B1", supply, motive="01", contact=contact, phone="677000111")
    assert (
        marks_in(Exported(desk, supply.customer).content, [f"{contact}<", f'{contact}"', "677000111"])
        == set()
    )


def test_they_are_given_their_own_name_as_a_contact(desk):
    supply = desk.supply()
    desk.file("R1", supply, **CLAIM | {"contact": "IÑIGO"})
    assert Exported(desk, supply.customer)["cases"][0]["form_values"]["contact"] == "IÑIGO"


def test_only_their_record_of_a_gas_file_is_given(desk):
    supply, other = desk.supply(GAS), desk.supply(GAS)
    desk.take(gas_file(supply, other), name=f"{other.cups}.xml")
    marks = [supply.cups, other.cups, other.customer.nif]
    exported = Exported(desk, supply.customer)
    assert marks_in(exported.content, marks) == {supply.cups} and exported["cases"][0]["messages"]


def test_an_app_adds_its_section(desk, monkeypatch):
    monkeypatch.setattr(registry._personal_data, "providers", [lambda customer: [("api", [customer.nif])]])
    customer = desk.supply().customer
    assert Exported(desk, customer)["api"] == [customer.nif]


def test_only_a_supervisor_exports_from_the_page_and_that_is_recorded(desk, clerk, supervisor):
    customer = desk.supply().customer
    assert clerk.post(f"/customers/{customer.pk}/export/").status == 403
    download = supervisor.get(customer).press("Export all their data")
    assert customer.nif.encode() in zipfile.ZipFile(io.BytesIO(download.content)).read("customer.json")
    assert logged(customer)[-1] == ("supervisor", "exported", "personal_data")


def test_the_command_writes_a_private_zip_or_says_why_not(desk, tmp_path):
    customer = desk.supply().customer
    call_command("export_personal_data", customer.nif.lower(), "--output", tmp_path, stdout=io.StringIO())
    [path] = tmp_path.iterdir()
    assert zipfile.is_zipfile(path) and path.stat().st_mode & 0o777 == 0o600
    assert logged(customer) == [(None, "exported", "personal_data")]
    with pytest.raises(CommandError, match="No customer"):
        call_command("export_personal_data", nif(999))
    with pytest.raises(CommandError, match="cannot be written"):
        call_command("export_personal_data", customer.nif, "--output", tmp_path / "no" / "such.zip")
