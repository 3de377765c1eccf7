import json
from pathlib import Path

import pytest

from portal.cases.models import Case, Message
from portal.demo.scripts import Reply
from portal.supplies.models import SupplyPoint
from tests.exchange.test_intake import notice, zipped
from tests.support.desk import cups, nif, valid, xml
from tests.support.http import fetch
from tests.support.installation import Installation, until
from tests.support.pages import Visitor, upload
from tests.support.replies import CLAIM, SWITCH_ANNOUNCED


def set_up(portal, **environment):
    portal.run("init", "--name", "Luz de Prueba", "--electricity-code", "4321", **environment)
    rows = [f"{cups(n)};{nif(n)};Iñigo;Ejemplo;600000001" for n in (1, 2)]
    (portal.folder / "s.csv").write_text("\n".join(["cups;nif;nombre;apellido1;telefono", *rows]), "cp1252")
    portal.run("import_supplies", "s.csv", **environment)


@pytest.mark.long
def test_a_days_work_from_the_command_line(empty_portal):
    portal, folder = empty_portal, empty_portal.folder
    assert "atr-portal init" in portal.run("export_cases", code=1).stderr
    set_up(portal)
    first, other = (
        notice(SupplyPoint(cups=cups(1))),
        xml(SWITCH_ANNOUNCED, process="C1", code="1" * 12, cups=cups(9)).replace(b">C1<", b">Z9<"),
    )
    (folder / "lote.zip").write_bytes(
        zipped(a_xml=first, b_xml=first, c_xml=other, d_xml=b"<", e_pdf=b"%PDF")
    )
    report = json.loads(portal.run("import_xml", "lote.zip", "--json", code=1).stdout)
    assert [problem["file"] for problem in report.pop("problems")] == ["lote.zip/d.xml"]
    assert report == {"applied": 1, "duplicate": 1, "other": 1, "refused": 1}
    (folder / "b1.csv").write_text(f"cups;motivo\n{cups(2)};1")
    portal.run("import_requests", "B1", "b1.csv", "--submit")
    portal.run("export_xml", "salida")
    assert valid(next((folder / "salida").iterdir()).read_bytes(), "BajaSuspension").text("CUPS") == cups(2)
    d1, b1 = json.loads(portal.run("export_cases").stdout)
    assert d1 == {
        "process": "D1",
        "code": "202612210001",
        "cups": cups(1),
        "state": "pending",
        "is_open": True,
        "steps": ["01"],
        "warnings": [],
        "deadlines": [
            {"name": d1["deadlines"][0]["name"], "party": "retailer", "due": "2027-01-07", "met": False}
        ],
    }
    assert (b1["state"], b1["deadlines"][0]["due"]) == ("requested", "2026-12-29")


def test_exchange_and_watch_deadlines_each_do_one_pass(portal, shared_desk, remote):
    remote.serve(shared_desk.distributor)
    remote.offer("a.xml", notice(shared_desk.supply()))
    portal.run("exchange")
    assert Case.objects.get().state == "pending"
    shared_desk.travel("2027-01-08")
    portal.run("watch_deadlines")
    assert Case.objects.get().state == "tacitly_accepted"


@pytest.mark.long
def test_a_backup_taken_while_running_restores_cases_files_documents_and_connections(
    portal, shared_desk, remote, empty_portal, settings
):
    desk, settings.MEDIA_ROOT = shared_desk, portal.folder / "documents"
    form = Visitor(desk.clerk).get(f"/new/R1/?supply={desk.supply().pk}&subtype=009")
    form.press("Send", document1_file=upload("f.pdf", b"%PDF-1"), **CLAIM)
    remote.serve(desk.distributor)
    remote.offer("a.xml", notice(desk.supply()))
    server = portal.serve()
    until(lambda: Case.objects.count() == 2 and not Message.objects.filter(waiting=True).exists())
    portal.run("backup", portal.folder / "copia.zip")
    server.crash()

    assert "No es una copia" in empty_portal.run("restore", remote.offered / "a.xml", code=1).stderr
    empty_portal.run("restore", portal.folder / "copia.zip")
    assert empty_portal.run("export_cases").stdout == portal.run("export_cases").stdout
    files = "print([bytes(file.content) for file in IncomingFile.objects.all()])"
    assert empty_portal.run("shell", "-v0", "-c", files).stdout.strip() == str(
        [(remote.offered / "a.xml").read_bytes()]
    )
    remote.offer("b.xml", notice(desk.supply(), "202612210002"))
    empty_portal.run("exchange")
    assert len(json.loads(empty_portal.run("export_cases").stdout)) == 3
    link = desk.sent(Case.objects.get(kind="R1"), "ReclamacionPeticion").text("DireccionUrl")
    assert fetch(link.replace(settings.PUBLIC_URL, empty_portal.serve("--only", "web").address)) == (
        200,
        "%PDF-1",
    )
    assert "--replace" in empty_portal.run("restore", portal.folder / "copia.zip", code=1).stderr


@pytest.mark.reference
def test_the_cnmcs_own_release_is_installed_from_a_date(portal, shared_desk, reference):
    desk, release = shared_desk, reference / "cnmc" / "xsd-electricity-2024-05-16.zip"
    assert "zip" in portal.run("install_pack", __file__, "--start", "2027-01-04", code=1).stderr
    portal.run("install_pack", release, "--start", "2027-01-04")
    before = desk.rules.pack("electricity")
    desk.travel("2027-01-04")
    pack = desk.rules.pack("electricity")
    assert pack != before == desk.rules.pack("gas")
    for process, values, schema in (
        ("B1", {"motive": "01"}, "BajaSuspension"),
        ("R1", CLAIM | {"self_consumption": ["01"]}, "ReclamacionPeticion"),
    ):
        assert valid(desk.queue(process, desk.supply(), **values).messages.get().content, schema, pack.folder)
    assert desk.take(notice(desk.supply())).totals["applied"] == 1
    request = desk.queue("M1", Case.objects.get(kind="D1").supply, parent=Case.objects.get(kind="D1"))
    assert valid(request.messages.get().content, "ModificacionDeATR", pack.folder)


@pytest.mark.long
def test_a_process_is_added_with_one_app_and_no_edit_to_the_portal(tmp_path):

    with Installation(tmp_path, ATR_EXTRA_APPS="tests.example_process") as portal:
        set_up(portal)
        (tmp_path / "c1.csv").write_text(f"cups\n{cups(1)}")
        portal.run("import_requests", "C1", "c1.csv", "--submit")
        portal.run("export_xml", "salida")
        sent = valid(
            next(Path(tmp_path, "salida").iterdir()).read_bytes(), "CambiodeComercializadorSinCambios"
        )
        header = {"process": "C1", "code": sent.text("CodigoDeSolicitud"), "cups": cups(1)}
        answers = {
            "a_xml": xml(Reply("ActivacionCambiodeComercializadorSinCambios", "05"), **header),
            "b_xml": xml(Reply("AceptacionCambiodeComercializadorSinCambios", "02"), **header),
            "c_xml": xml(SWITCH_ANNOUNCED, process="C1", code="1" * 12, cups=cups(2)),
        }
        (tmp_path / "lote.zip").write_bytes(zipped(**answers))
        portal.run("import_xml", "lote.zip")
        case, departure = json.loads(portal.run("export_cases").stdout)
    assert (departure["cups"], departure["state"]) == (cups(2), "leaving")
    assert (case["process"], case["state"], case["steps"]) == ("C1", "activated", ["01", "05", "02"])
    assert all(deadline["met"] for deadline in case["deadlines"])
