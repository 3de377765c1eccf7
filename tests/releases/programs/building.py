"""Fills a desk with some of everything that a portal stores."""

import io
import zipfile

from browsing import act, fill_in, post, signed_in
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from portal.cases import filing
from portal.cases.forms import CHANNELS
from portal.cases.models import Message
from portal.cnmc import ELECTRICITY, GAS
from portal.demo import practice, scripts
from portal.demo import studio as demo
from portal.desk import figures, jobs, setting_up
from portal.desk.models import Job, MailTemplate
from portal.exchange import outbox
from portal.exchange.intake import Intake
from portal.phrases import phrase
from portal.supplies import secrets
from portal.supplies.models import Distributor, Holiday, Setting, SupplyPoint
from portal.supplies.rulebook import Rulebook

NORTH = "9901"
SOUTH = "9902"
GAS_COMPANY = "9911"


def build(sftp_password):
    setting_up.migrate()
    Holiday.objects.create(day=f"{timezone.now().year + 1}-01-20", name="Fiesta local")
    demo.build(timezone.now(), rounds=1)
    studio = demo.Studio(timezone.now())
    studio.count = 1000  # past the demo's own customers

    edit_mail_templates()
    add_unconfirmed_zip(studio)
    add_held_request(studio)
    add_gas_batch(studio)
    add_failed_delivery(studio)
    add_claim_with_document(studio)
    add_notices(studio)
    add_unmanaged_messages(studio)
    add_referred_draft(studio)
    add_notes(studio)
    add_jobs(studio)
    store_sftp_login(sftp_password)
    figures.refresh(timezone.now())


def edit_mail_templates():
    MailTemplate.objects.update(enabled=True)
    MailTemplate.objects.filter(key="d1").update(subject="Aviso sobre $cups", body="Hola, $cliente: $motivo.")


def add_unconfirmed_zip(studio):
    supply = studio.supply(code=demo.MANUAL)
    studio.story(0).draft("B1", supply, motive="01").do("submit")
    assert outbox.prepare_download(supply.distributor, Rulebook.current())


def add_held_request(studio):
    """A cut whose supply became essential while it waited."""
    supply = studio.supply(code=NORTH)
    story = studio.story(0).draft("B1", supply, motive="03").do("submit")
    supply.essential = True
    supply.save()
    assert not outbox.release(story.case.messages.get(), Rulebook.current())


def add_gas_batch(studio):
    distributor = Distributor.objects.for_code(GAS, GAS_COMPANY)
    rules = Rulebook.current()
    contract = {"distributor": distributor.pk, "toll1": "R2", "yearly1": 8200, "consent_date": rules.today}
    for _request in range(2):
        studio.story(0).draft("A1_42", None, **studio.identity(GAS_COMPANY), **contract).do("submit")
    [batch] = outbox.released_shipments(distributor, rules)
    assert len(batch.messages) == 2


def add_failed_delivery(studio):
    story = studio.story(0).draft("B1", studio.supply(code=SOUTH), motive="02").do("submit")
    cause = phrase("The retailer or the distributor has no agent code for this sector.")
    outbox.fail([story.case.messages.get()], cause, timezone.now())


def add_claim_with_document(studio):
    supply = studio.supply(code=NORTH)
    fill_in(
        signed_in("gestor"),
        f"/new/R1/?supply={supply.pk}&subtype=009",
        invoice="F-1",
        comments="La lectura no es la del contador.",
        document1_file=SimpleUploadedFile("factura.pdf", b"%PDF-1.4 factura"),
    )
    assert supply.cases.get().documents.get().expires_at


def add_notices(studio):
    objected = studio.story(1).stage("new_installation", studio.supply(code=NORTH))
    answer = {"answer": "objects", "channel": CHANNELS["email"], "note": "No conoce la instalación."}
    objected.do("record_answer", day=objected.rules.today, **answer)

    rejected = studio.story(1).stage("new_installation", studio.supply(code=SOUTH))
    rejected.do("reject", code="F1", comment="El cliente se opone.")

    distributor = Distributor.objects.for_code(ELECTRICITY, NORTH)
    stranger = SupplyPoint(cups=studio.identity(NORTH)["cups"], sector=ELECTRICITY, distributor=distributor)
    Intake(Rulebook.current()).take(files_of("new_installation", stranger))


def add_unmanaged_messages(studio):
    """A zip with a process that the portal only keeps, a broken file, and one that is no message."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(*files_of("switch_away", studio.supply(code=NORTH))[0])
        archive.writestr("roto.xml", "<")
        archive.writestr("carta.pdf", "%PDF-1.4 carta")
    post(signed_in("gestor"), "/inbox/upload/", files=SimpleUploadedFile("lote.zip", content.getvalue()))
    run_last_job()
    assert Message.objects.filter(case=None).exists()


def files_of(scene, supply):
    now = timezone.now()
    letters = practice.staged(scripts.SCENES[scene], supply, retailer=demo.RETAILER_CODE, now=now)
    return [letter.written(now) for letter in letters]


def add_referred_draft(studio):
    assert Setting.objects.filter(key="two_people").update(value=True)
    story = studio.story(0).draft("B1", studio.supply(code=NORTH), motive="04")
    assert filing.submit(story.case, rules=Rulebook.current(), by=story.clerk).referred


def add_notes(studio):
    supervisor = signed_in("supervisor")
    case = studio.story(2).file("B1", studio.supply(code=NORTH), motive="01").case
    post(supervisor, f"/cases/{case.pk}/note/", text="Llamó la señora Muñoz: 100 % de acuerdo.")
    post(supervisor, f"/cases/{case.pk}/assign/", user=studio.clerks[1].pk)
    post(supervisor, f"/supplies/{case.supply_id}/contact/", phone="600999999", email="nuevo@example.com")
    act(supervisor, case, "close_by_hand", reason="Resuelto por teléfono.")


def add_jobs(studio):
    """A finished preview with a bad row, and an import that still waits for the worker."""
    clerk = signed_in("gestor")
    requests = f"cups;motivo\n{studio.supply(code=NORTH).cups};01\nES123;01"
    post(clerk, "/import/B1/", file=SimpleUploadedFile("bajas.csv", requests.encode()))
    run_last_job()

    holder = studio.identity(NORTH)
    supplies = f"cups;nif;nombre;apellido1\n{holder['cups']};{holder['nif']};Ana;Encolada"
    post(clerk, "/import/supplies/", file=SimpleUploadedFile("puntos.csv", supplies.encode()))


def run_last_job():
    job = Job.objects.latest("pk")
    jobs.run(job.pk)
    job.refresh_from_db()
    assert job.status == "done", job.summary


def store_sftp_login(password):
    """Nothing connects to it."""
    Distributor.objects.filter(codes__code=SOUTH).update(
        channel="sftp",
        host="127.0.0.1",
        username="comercializadora",
        encrypted_password=secrets.encrypt(password),
    )
