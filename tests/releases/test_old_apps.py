"""Process apps that were written for a release run unchanged under today's code."""

import json
import shutil

import pytest
import time_machine

from portal.demo.scripts import Reply
from tests.releases.portals import TODAY, Portal
from tests.support.desk import START, cups, nif, valid, xml

pytestmark = pytest.mark.xdist_group("old apps")


@pytest.mark.long
def test_the_releases_example_process_goes_from_a_spreadsheet_to_its_activation(release, tmp_path):
    apps = tmp_path / "apps"
    shutil.copytree(release / "tests" / "example_process", apps / "tests" / "example_process")
    (apps / "tests" / "__init__.py").touch()
    with Portal.empty(tmp_path / "data") as portal:
        portal.use(TODAY, apps=apps)
        portal.environment["ATR_EXTRA_APPS"] = "tests.example_process"
        folder = portal.folder
        assert portal.call("launch.folder_of", app="example_process") == str(
            apps / "tests" / "example_process"
        )

        portal.run("init", "--name", "Luz de Prueba", "--electricity-code", "4321")
        (folder / "s.csv").write_text(
            f"cups;nif;nombre;apellido1;telefono\n{cups(1)};{nif(1)};Ana;Ejemplo;600000001"
        )
        portal.run("import_supplies", "s.csv")
        (folder / "c1.csv").write_text(f"cups\n{cups(1)}")
        portal.run("import_requests", "C1", "c1.csv", "--submit")
        portal.run("export_xml", "salida")

        [file] = (folder / "salida").iterdir()
        sent = valid(file.read_bytes(), "CambiodeComercializadorSinCambios")
        header = {"process": "C1", "code": sent.text("CodigoDeSolicitud"), "cups": cups(1)}
        (folder / "a.xml").write_bytes(
            xml(Reply("AceptacionCambiodeComercializadorSinCambios", "02"), **header)
        )
        (folder / "b.xml").write_bytes(
            xml(Reply("ActivacionCambiodeComercializadorSinCambios", "05"), **header)
        )
        portal.run("import_xml", "a.xml", "b.xml")
        [case] = json.loads(portal.run("export_cases").stdout)
    assert (case["process"], case["state"], case["steps"]) == ("C1", "activated", ["01", "02", "05"])
    assert [deadline["met"] for deadline in case["deadlines"]] == [True, True]


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    """What the app in programs/old_style did. It needs no history, being kept as it was written."""
    with Portal.empty(tmp_path_factory.mktemp("old_style")) as portal, time_machine.travel(START):
        portal.use(TODAY)
        portal.environment |= {"ATR_EXTRA_APPS": "old_style", "EMAIL_URL": "memorymail://"}
        return portal.call("old_style.story.play")


def test_a_check_method_still_refuses_its_action(played):
    assert played["own_action_check"] == ["robot"]
    assert played["inherited_action_check"] == ["called"]


def test_request_checks_still_refuse_a_draft(played):
    assert played["request_checks"] == ["comments"]


def test_guards_still_hold_a_message(played):
    assert played["guards"] == "held"


def test_settle_still_runs_after_every_transition(played):
    assert played["settle"] == ["prepare", "submit", "mark_delivered", "accept", "call"]


def test_terms_still_add_to_the_inherited_ones(played):
    assert played["terms"]["call"] == ["2026-12-23", "met"]
    assert played["terms"]["answer"] == ["2026-12-29", "met"]


def test_next_step_still_speaks_first_and_falls_back_on_the_inherited_one(played):
    assert played["own_next_step"] == "Call the customer."
    assert played["inherited_next_step"] == "La distribuidora debe aceptar o rechazar la solicitud."


def test_a_fact_without_a_key_is_still_stored_under_its_name(played):
    assert played["facts"] == played["stored_facts"] == ["Marta", "2026-12-21"]


def test_a_registered_notice_still_queues_its_mail(played):
    assert played["mail"] == ["Le atenderá Marta."]


def test_the_apps_own_phrases_still_reach_the_timeline(played):
    assert "Customer called" in played["page"]
