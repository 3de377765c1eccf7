"""Marked values go everywhere through real flows, and none is found after an erasure."""

import io

import pytest
from django.contrib import admin
from django.urls import reverse
from openpyxl import load_workbook

from claims import workbook
from portal.cases import registry
from portal.cases.models import Case, Document, Event, Message
from portal.cases.payments import record_payment, void_payment
from portal.cnmc import GAS
from portal.contracts import editing
from portal.demo import scripts, studio
from portal.demo.scripts import rejection
from portal.desk import alerts, figures
from portal.desk.models import MailTemplate
from portal.exchange import _storing, outbox
from portal.exchange.models import IncomingFile, Parcel
from portal.supplies.models import Customer, Distributor, SupplyPoint
from selfconsumption.demo import installation, notice
from tests.support.collectives import m2
from tests.support.contracts import list_text, listed
from tests.support.desk import START, fresh, nif
from tests.support.pages import Visitor, upload
from tests.support.personal_data import (
    columns_with,
    erase,
    files_with,
    gas_file,
    grow_old,
    leave,
    note,
    person,
    rows,
    zipped,
)
from tests.support.replies import CLAIM, R1_ACCEPTED, r1_closed, r1_news

MARKED_WORDS = """Nombre Apellido correo Motivo Corregido Factura Borrador Documento Queja Olvido Noticia
Adjunto Cierre Nota Generador CATASTRO Baja Rechazo Suelto Pago Devuelto""".split()  # noqa: SIM905
HOLDING_TABLES = {
    *("supplies_customer", "supplies_customerword", "supplies_supplypoint", "django_admin_log"),
    *("contracts_statement", "contracts_summary", "contracts_payment", "desk_mail", "desk_job"),
    *("cases_case", "cases_event", "cases_message", "cases_document", "selfconsumption_participation"),
    *("exchange_incomingfile", "exchange_parcel"),
}


def all_figures(desk):
    """The dashboard as it was while the cases ran, and those two quarters' workbooks."""
    sheets = []
    for start in workbook.recent_quarters(today=START.date(), count=2):
        target = io.BytesIO()
        workbook.write(target, start, desk.rules)
        sheets += [list(sheet.values) for sheet in load_workbook(target)]
    return figures.refresh(START).figures, sheets


def open_every_page(desk):
    """Returns the addresses of the erased records' pages that do not say so."""
    visitor = Visitor(desk.supervisor)
    silent = []
    for model in (Customer, SupplyPoint, Case, Message, IncomingFile):
        erased = {"customer__erased_at__isnull" if model is SupplyPoint else "erased_at__isnull": False}
        for row in model.objects.filter(**erased):
            page = visitor.get(row)
            assert page.status == 200, page.url
            if "was erased on" not in page.text:
                silent.append(page.url)
    urls = ["/", "/cases/", "/supplies/", "/inbox/?show=all", "/inbox/?show=other", "/outbox/", "/jobs/"]
    urls += ["/conflicts/", "/self-consumption/", "/self-consumption/discounts/", "/erasure/"]
    urls += [
        f"/self-consumption/cau/{cau}/" for cau in set(Case.objects.values_list("group", flat=True)) if cau
    ]
    for case in {(case.kind, case.state): case for case in Case.objects.all()}.values():
        urls += [
            f"/cases/{case.pk}/dossier/",
            f"/cases/{case.pk}/do/acknowledge/",
            f"/new/R1/?parent={case.pk}",
        ]
    for supply in SupplyPoint.objects.all()[:2]:
        urls += [f"/supplies/{supply.pk}/{page}/" for page in ("edit", "contact", "holder", "payment")]
        urls += [f"/customers/{supply.customer_id}/edit/", f"/new/R1/?supply={supply.pk}&subtype=009"]
    urls += [
        f"/messages/{Message.objects.first().pk}/xml/",
        f"/inbox/{IncomingFile.objects.first().pk}/download/",
    ]
    urls += [f"/outbox/zips/{parcel.pk}/" for parcel in Parcel.objects.all()]
    for model in admin.site._registry:
        url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
        urls += [url, *(f"{url}{row.pk}/change/" for row in model.objects.all()[:1])]
    for url in urls:
        assert visitor.get(url).status == 200, url
    for kind in ("csv", "zip"):
        assert visitor.post("/cases/export/", format=kind).status == 200
    assert visitor.post("/supplies/export/", format="csv").status == 200
    return silent


@pytest.mark.long
def test_nothing_is_left_of_any_story_of_any_process_and_the_figures_stay(desk, monkeypatch):
    monkeypatch.setattr(studio, "NAMES", ["Nombremarcado"])
    monkeypatch.setattr(studio, "SURNAMES", ["Apellidomarcado"])
    studio._create_distributors()
    players = studio.Studio(START)
    for stories in scripts.SEEDS:
        stories(players)
    desk.watch()
    for case in Case.objects.all():
        note(desk, case, "Notamarcada")
    for distributor in Distributor.objects.all():
        for shipment in outbox.released_shipments(distributor, desk.rules):
            outbox.confirm(shipment.messages, desk.rules)
    leave(desk, *SupplyPoint.objects.all())
    conflicts = [
        pk for supply in SupplyPoint.objects.all() for pk in supply.conflicts.values_list("pk", flat=True)
    ]
    assert not conflicts
    marks = ["Nombremarcado", "Apellidomarcado", "Notamarcada", "Calle de Ejemplo", "F-000"]
    marks += ["La lectura facturada", "no reconoce la instalaci", "Visita concertada", "Falta el contrato t"]
    for customer in Customer.objects.all():
        marks += filter(None, [customer.nif, customer.email, f'"{customer.phone}"', f">{customer.phone}<"])
    grow_old(desk)
    desk.watch()
    before = all_figures(desk)
    assert len(columns_with(marks)) > 200

    outcome = erase(desk)
    assert not outcome.kept
    assert set(Case.objects.exclude(erased_at=None).values_list("kind", flat=True)) == set(registry.PROCESSES)
    assert columns_with(marks) == set()
    assert all_figures(desk) == before
    assert open_every_page(desk) == []


@pytest.mark.long
def test_nothing_is_left_in_any_column_or_file_and_another_person_stays_whole(
    shared_desk, settings, monkeypatch
):
    desk = shared_desk
    settings.EMAIL_ENABLED = True
    monkeypatch.setattr(_storing, "LARGEST_IN_A_ROW", 2000)
    MailTemplate.objects.update(enabled=True)
    clerk, supervisor = Visitor(desk.clerk), Visitor(desk.supervisor)
    row = {"nif": nif(4321), "nombre": "NombreZq", "apellido1": "ApellidoZq", "telefono": "677100001"}
    row |= {"email": "correozq@example.com", "direccion": "Calle Zq", "vulnerable": "S"}
    supply = listed(**row)
    customer = supply.customer
    gas_supply = desk.supply(GAS, address="Plaza Zq")
    editing.change_holder(
        gas_supply, customer, day=desk.rules.today, reason="MotivoZq", rules=desk.rules, by=desk.clerk
    )
    gas_supply = fresh(gas_supply)
    Customer.objects.exclude(pk=customer.pk).delete()
    other, others_gas = desk.supply(customer=person("Otro", 9)), desk.supply(GAS)
    details = {"nif": nif(4322), "first_name": "CorregidoZq", "surname": "ApellidoZq", "phone": "677100002"}
    supervisor.post(f"/admin/supplies/customer/{customer.pk}/change/", **details, email=row["email"])
    supply = fresh(supply)

    for button, name in (("Send", "FacturaZq.pdf"), ("Save", "BorradorZq.pdf")):
        clerk.get(f"/new/R1/?supply={supply.pk}&subtype=009").press(
            button, document1_file=upload(name, b"%PDF DocumentoZq"), **CLAIM | {"comments": "QuejaZq"}
        )
    clerk.get(f"/new/R1/?supply={supply.pk}&subtype=009").press(
        "Send", document1_file=upload("OlvidoZq.pdf", b"%PDF OlvidoZq")
    )
    claim = supply.cases.earliest("pk")
    others_claim = desk.queue("R1", other, **CLAIM)
    outbox.confirm_download(
        outbox.prepare_download(desk.distributor, desk.rules), desk.rules, at=desk.rules.now
    )
    news = desk.answer(claim, r1_news("02", "NoticiaZq"))
    members = {"ApellidoZq.xml": news, "otro.xml": desk.answer(others_claim, R1_ACCEPTED)}
    desk.take(
        zipped(members | {"adjunto.pdf": f"%PDF {nif(4322)} AdjuntoZq", "relleno.txt": bytes(range(256))})
    )
    desk.take(news.replace(b"><", b">\n<") + b" " * 3000, news[:-30], gas_file(gas_supply, others_gas))
    desk.hear(claim, r1_closed(Observaciones="CierreZq"))
    note(desk, claim, "NotaZq")
    data = installation(supply)
    data["DatosCAU"]["DatosInstGen"]["TitularRepresentanteGen"] = {
        "IdTitular": {"TipoIdentificador": "NI", "Identificador": nif(4322)},
        "Nombre": {"NombreDePila": "GeneradorZq", "PrimerApellido": "ApellidoZq"},
    }
    data["DatosCAU"]["DatosInstGen"]["RefCatastro"] = "CATASTROZQ1234567890"
    desk.arrives(notice("04", data), supply)
    desk.arrives(m2("04", data), supply)
    desk.hear(desk.file("B1", supply, motive="01", comments="BajaZq"), rejection("02", "99", "RechazoZq"))
    desk.arrives(rejection("02", "99", "SueltoZq"), supply, process="C2")
    payment = record_payment(supply, reference="PagoZq", rules=desk.rules, by=desk.clerk).payment
    void_payment(payment, reason="DevueltoZq", rules=desk.rules, by=desk.supervisor)
    alerts.queue_all(desk.rules)
    leave(desk, supply, gas_supply)
    grow_old(desk)
    clerk.login().post("/import/supplies/", file=upload("lista.csv", list_text(row)), preview="")
    desk.work()
    marks = [
        *(f"{word}Zq" for word in MARKED_WORDS),
        "Calle Zq",
        "Plaza Zq",
        nif(4321),
        nif(4322),
        "677100001",
        "677100002",
    ]
    others = [other.cups20, others_gas.cups20]
    whole = [
        rows(Case, cups20__in=others),
        rows(Message, cups20__in=others),
        rows(Event, case__cups20__in=others),
    ]
    found = {place.partition(".")[0] for place in columns_with(marks)}
    assert found >= HOLDING_TABLES and len(files_with(marks, settings.DATA_DIR / "documents")) > 4

    assert not erase(desk).kept
    assert columns_with(marks) == set()
    assert files_with(marks, settings.DATA_DIR) == set()
    assert not Document.objects.exists() and not fresh(supply).vulnerable
    assert whole == [
        rows(Case, cups20__in=others),
        rows(Message, cups20__in=others),
        rows(Event, case__cups20__in=others),
    ]
    assert IncomingFile.objects.get(name__endswith="otro.xml").content
    assert open_every_page(desk) == []
