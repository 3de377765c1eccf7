import io
import zipfile

from django.utils import timezone

from portal.supplies.models import SupplyPoint
from tests.support.desk import fresh, terms, valid


def test_the_distributors_term_starts_when_the_zip_is_confirmed(desk, clerk):
    case = desk.queue("B1", desk.supply(), motive="01")
    page = clerk.get("/outbox/").press("Make a zip")
    archive = zipfile.ZipFile(io.BytesIO(page.follow("Download").content))
    assert archive.read(case.messages.get().file_name) == bytes(case.messages.get().content)
    assert terms(case) == {}
    assert "not in the future" in page.press("I have uploaded it", at="23/12/2026 09:00").text
    page.press("I have uploaded it")
    assert terms(case) == {"answer": ("distributor", "2026-12-29", "open")}
    assert "already confirmed" in page.press("I have uploaded it").text


def test_a_cut_in_a_zip_that_is_never_uploaded_does_not_leave_once_it_is_paid(desk, clerk):
    case = desk.queue("B1", desk.supply(), motive="03")
    page = clerk.get("/outbox/").press("Make a zip")
    assert desk.do(case, "reconnect", paid_at=timezone.now()).state == "cancel_requested"
    page.press("I will not upload it")
    assert fresh(case).state == "cancelled"
    assert {message.delivery for message in case.messages.all()} == {"withdrawn"}


def test_a_cut_that_a_guard_stops_stays_out_of_the_zip(desk, clerk):
    case = desk.queue("B1", desk.supply(), motive="03")
    SupplyPoint.objects.update(essential=True)
    assert "Nothing could leave" in clerk.get("/outbox/").press("Make a zip").text
    assert case.messages.get().delivery == "held"


def test_any_message_downloads_as_xml(desk, clerk):
    message = desk.queue("B1", desk.supply(), motive="01").messages.get()
    page = clerk.get(f"/messages/{message.pk}/xml/")
    assert page.response["Content-Disposition"] == f'attachment; filename="{message.file_name}"'
    assert valid(page.content, "BajaSuspension").text("Motivo") == "01"
