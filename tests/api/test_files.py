import io
import zipfile
from datetime import timedelta

import pytest
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from portal.api._views import files
from portal.cases.models import Case
from portal.exchange.intake import Intake
from portal.exchange.models import IncomingFile
from tests.support.api import errors
from tests.support.desk import fresh, xml
from tests.support.pages import upload
from tests.support.replies import b1_accepted, d1


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(f"{name}.xml", member)
    return content.getvalue()


def test_files_come_raw_or_in_a_form_and_say_what_became_of_them(desk, program):
    request = desk.file("B1", desk.supply(), motive="01")
    answer = desk.answer(request, b1_accepted())
    first = program.send("POST", "files/?name=../uno.xml", answer, "application/x-www-form-urlencoded")
    assert (first.status_code, first.json()["applied"], fresh(request).state) == (201, 1, "accepted")
    form = encode_multipart(BOUNDARY, {"any": upload("lote.zip", zipped(a=answer, b=zipped(c="<roto")))})
    second = program.send("POST", "files/", form, MULTIPART_CONTENT).json()
    assert (second["duplicate"], second["refused"], second["problems"][0]["file"]) == (
        1,
        1,
        "lote.zip/b.xml/c.xml",
    )
    assert program.get(f"files/{second['id']}/").json() == second


def test_a_file_of_no_use_is_refused_and_still_kept(program):
    assert "neither XML nor a zip" in errors(program.send("POST", "files/", b"hola"), 422)["file"]
    assert IncomingFile.objects.get().status == "refused"
    assert errors(program.send("POST", "files/", b"")).keys() == {"file"}
    assert errors(program.send("POST", "files/", b"x", "multipart/form-data")).keys() == {"file"}


@pytest.mark.parametrize("reader", ["its task", "the sweep"])
def test_a_large_file_is_left_to_the_worker_and_still_names_the_token(desk, program, reader):
    supply = desk.supply()
    notice = xml(d1(supply), process="D1", code="9" * 12, cups=supply.cups) + b" " * 3_000_000
    answer = program.send("POST", "files/", zipped(a=notice), "application/zip")
    assert (answer.status_code, answer.json()["is_read"], Case.objects.count()) == (202, False, 0)
    if reader == "its task":
        files.read_later(answer.json()["id"])
    else:
        Intake(desk.rules).sweep(idle=timedelta(0))
    assert program.get(answer["Location"]).json()["applied"] == 1
    assert Case.objects.get().events.earliest("pk").user == program.token.user
