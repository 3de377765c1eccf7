"""What users stored with a release opens whole in today's code: in place, and from its backup."""

from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path

import pytest
import time_machine

from tests.releases.comparing import assert_none, losses
from tests.releases.portals import TODAY, Portal
from tests.support.desk import START

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("stored desk")]

SFTP_PASSWORD = "contraseña de la distribuidora"
NOT_OURS = "Este CUPS no está entre nuestros suministros."
# Both releases read the desk at this moment, however long building it took.
LATER = START + timedelta(hours=1)


@dataclass
class StoredDesk:
    portal: Portal
    backup: Path
    shown: dict
    addresses: list


def without_misread_notices(shown):
    """The upgrade corrects the joinings that 1.0.0 let lapse, and the cases of a failed activation."""
    motives = {name.split()[-1]: case["topic"][:2] for name, case in shown["cases"].items()}
    rows = [row for row in shown["export"].values() if row["process"] in ("D1", "M2")]
    misread = {row["cups"] for row in rows if motives[row["code"]] in ("19", "20")}
    codes = {row["code"] for row in rows if row["cups"] in misread}
    kept = {
        part: {name: value for name, value in shown[part].items() if name.split()[-1] not in codes}
        for part in ("timelines", "cases", "recounted")
    }
    kept["export"] = {number: row for number, row in shown["export"].items() if row["code"] not in codes}
    return shown | kept


class OpenedDesk:
    """The desk under today's code. It is read first, since resuming its work changes it."""

    def __init__(self, portal, stored):
        self.portal = portal
        self.shown = portal.call("reading.read")
        for part in ("cases", "recounted"):
            for name, case in self.shown[part].items():
                # A cut that was already on Today for a second look is now at its top.
                if case["kind"] == "B1" and case["urgent"] and stored.shown[part][name]["needs_us"]:
                    case["urgent"] = stored.shown[part][name]["urgent"]
                case["topic"] = case["topic"].replace("Fichero XML", "Fichero xml")  # its label was respelt
        for message in self.shown["messages"].values():
            # The release kept this one without a case, and so without a name for its step.
            if message["name"].startswith("C1-11 "):
                message["name"] = message["name"].removesuffix("Cambio anunciado")
        self.statuses = portal.call("visiting.statuses", addresses=stored.addresses)

    @cached_property
    def resumed(self):
        with time_machine.travel(LATER):
            return self.portal.call("resuming.resume")


@contextmanager
def empty_portal_with_mail(folder, code):
    with Portal.empty(folder) as portal:
        portal.use(code)
        portal.environment |= {"EMAIL_URL": "memorymail://", "ATR_PUBLIC_URL": "https://atr.example.com"}
        yield portal


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    backup = folder / "backup.zip"
    with empty_portal_with_mail(folder / "data", release) as portal:
        with time_machine.travel(START):
            portal.call("building.build", sftp_password=SFTP_PASSWORD)
        with time_machine.travel(LATER):
            shown = portal.call("reading.read")
            addresses = portal.call("visiting.addresses")
            portal.run("backup", backup)
        yield StoredDesk(portal, backup, without_misread_notices(shown), addresses)


@pytest.fixture(scope="module")
def migrated(release, stored, tmp_path_factory):
    stored.portal.use_today_in_the_spanish_of(release, tmp_path_factory.mktemp("spanish"))
    with time_machine.travel(LATER):
        stored.portal.run("migrate")
        return OpenedDesk(stored.portal, stored)


@pytest.fixture(scope="module")
def restored(release, stored, tmp_path_factory):
    with empty_portal_with_mail(tmp_path_factory.mktemp("restored"), TODAY) as portal:
        portal.use_today_in_the_spanish_of(release, tmp_path_factory.mktemp("spanish"))
        with time_machine.travel(LATER):
            portal.run("restore", stored.backup)
            opened = OpenedDesk(portal, stored)
        yield opened


@pytest.fixture(params=["migrated", "restored"])
def opened(request, stored):
    return request.getfixturevalue(request.param)


def test_the_stored_desk_has_some_of_everything(stored):
    shown = stored.shown
    cases = shown["cases"].values()
    deliveries = {message["delivery"] for message in shown["messages"].values()}
    assert {case["kind"] for case in cases if case["is_open"]} >= {
        "D1",
        "M1",
        "B1",
        "R1",
        "A1_42",
        "A1_42_out",
    }
    assert len({(case["kind"], case["state"]) for case in cases}) >= 30
    assert any(NOT_OURS in case["warnings"] for case in cases)
    assert deliveries >= {"queued", "failed", "held", "sent"}
    assert {file["status"] for file in shown["tray"].values()} >= {"done", "refused", "companion"}
    assert {job["status"] for job in shown["jobs"].values()} == {"done", "queued"}
    assert all(shown.values())


def test_every_page_answers(opened):
    assert_none(
        [f"{address} answers {status}" for address, status in opened.statuses.items() if status != 200]
    )


def test_every_timeline_reads_the_same_in_spanish(stored, opened):
    assert_none(losses(stored.shown["timelines"], opened.shown["timelines"]))


def test_every_case_has_the_same_next_step_warnings_and_deadlines(stored, opened):
    assert_none(losses(stored.shown["cases"], opened.shown["cases"]))


def test_the_stored_facts_still_lead_to_the_same_deadlines(stored, opened):
    assert_none(losses(stored.shown["recounted"], opened.shown["recounted"]))


def test_export_cases_gives_the_same(stored, opened):
    assert_none(losses(stored.shown["export"], opened.shown["export"]))


@pytest.mark.parametrize(
    "part", ["messages", "tray", "supplies", "jobs", "mail", "downloads", "configuration"]
)
def test_every_other_record_reads_the_same(stored, opened, part):
    assert_none(losses(stored.shown[part], opened.shown[part]))


def test_the_sftp_password_decrypts(opened):
    assert SFTP_PASSWORD in opened.shown["passwords"].values()


def test_queued_files_leave_with_the_same_names_and_bytes(stored, opened):
    assert opened.resumed["exported_files"] == stored.shown["queued_files"]


def test_a_zip_that_was_downloaded_can_be_confirmed(opened):
    assert set(opened.resumed["zipped_deliveries"]) == {"sent"}


def test_queued_mail_leaves_as_it_was_written(stored, opened):
    queued = [text for status, *text in stored.shown["mail"].values() if status == "queued"]
    assert sorted(opened.resumed["sent_mail"]) == sorted(queued)


def test_a_queued_job_runs(opened):
    assert opened.resumed["jobs"] == {"statuses": ["done"], "imported": 1}


def test_the_workers_schedules_still_name_functions(opened):
    assert_none(losses({"exchange": True, "desk": True}, opened.resumed["schedules"]))


def test_a_stored_warning_goes_once_the_cups_is_ours(opened):
    assert NOT_OURS not in opened.resumed["warnings_once_ours"]


def test_a_stored_announcement_is_now_a_departure_that_can_be_finished(opened):
    [departure] = [case for case in opened.resumed["cases"].values() if case["kind"] == "C1_out"]
    assert departure["states"] == ["leaving", "left"]


def test_every_open_case_can_be_finished(stored, opened):
    finished = {name: {"is_open": False} for name, case in stored.shown["cases"].items() if case["is_open"]}
    assert_none(losses(finished, opened.resumed["cases"]))
