"""Takes up the work that a desk was left with: its queues, and then its open cases."""

import tempfile
from pathlib import Path

from browsing import post, signed_in
from django.core import mail
from django.core.management import call_command
from django.utils.module_loading import import_string
from django_q.models import Schedule
from finishing import finish_open_cases
from reading import digest

from portal.cases.models import Case
from portal.desk import jobs
from portal.desk.mail import send_queued
from portal.desk.models import Job
from portal.exchange.models import Parcel
from portal.phrases import say
from portal.supplies.models import Customer


def resume():
    return {
        "exported_files": export_queue(),
        "zipped_deliveries": confirm_zips(),
        "sent_mail": send_mail(),
        "jobs": run_jobs(),
        "schedules": {row.name: callable(import_string(row.func)) for row in Schedule.objects.all()},
        "warnings_once_ours": import_unknown_supplies(),
        "cases": finish_open_cases(),
    }


def export_queue():
    with tempfile.TemporaryDirectory() as folder:
        try:
            call_command("export_xml", folder)
        except SystemExit as stop:
            assert stop.code == 1  # for the held message, which it names
        return {path.name: digest(path.read_bytes()) for path in Path(folder).iterdir()}


def confirm_zips():
    parcel = Parcel.objects.get(kind="download", confirmed_at=None)
    post(signed_in("gestor"), f"/outbox/zips/{parcel.pk}/settle/")
    return [message.delivery for message in parcel.messages.all()]


def send_mail():
    send_queued()
    return [[*message.to, message.subject, message.body] for message in mail.outbox]


def run_jobs():
    queued = list(Job.objects.filter(status="queued").values_list("pk", flat=True))
    for pk in queued:
        jobs.run(pk)
    return {
        "statuses": [job.status for job in Job.objects.filter(pk__in=queued)],
        "imported": Customer.objects.filter(surname="Encolada").count(),
    }


def import_unknown_supplies():
    """Returns the warnings left on the notice whose CUPS was not ours."""
    notice = Case.objects.get(kind="D1", supply=None)
    with tempfile.TemporaryDirectory() as folder:
        sheet = Path(folder, "puntos.csv")
        sheet.write_text(f"cups;nif;nombre;apellido1;telefono\n{notice.cups};99999999R;Eva;Nueva;600000000")
        call_command("import_supplies", sheet)
    return [say(warning) for warning in Case.objects.get(pk=notice.pk).warnings]
