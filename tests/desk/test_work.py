import io
import logging
import zipfile
from datetime import date, timedelta

import openpyxl
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.cases.models import Case
from portal.demo.scripts import rejection
from portal.desk import tasks
from portal.desk._models import SavedView
from portal.desk.views import dashboard, lists
from portal.exchange.intake import Intake
from portal.logs import DiscreetFormatter
from portal.supplies.models import Setting
from tests.support.desk import cups, fresh, nif, valid, xml
from tests.support.pages import listed, upload
from tests.support.personal_data import zipped
from tests.support.replies import CLAIM, R1_ACCEPTED, b1_accepted, d1, r1_closed


@pytest.fixture
def cases(desk):
    first, second = (
        desk.supply(),
        desk.supply(code="0021", customer={"first_name": "=1+1", "surname": "Núñez"}),
    )
    return {
        "later": desk.arrives(d1(first), first),
        "sooner": desk.arrives(d1(second, FechaMaximaRechazo=date(2026, 12, 23)), second, sender="0021"),
        "claim": desk.hear(desk.file("R1", first, claimant="06", **CLAIM), R1_ACCEPTED),
        "rejected": desk.hear(desk.file("B1", first, motive="01"), rejection("02", "03")),
    }


def test_today_puts_the_most_urgent_first_and_then_what_distributors_owe(desk, clerk, cases):
    page = clerk.get("/")
    assert (listed(page, cases, "ours"), listed(page, cases, "theirs")) == (
        ["sooner", "later", "rejected"],
        ["claim"],
    )
    assert "2 days left" in page.text
    assert listed(clerk.get("/", show="mine"), cases, "ours") == ["rejected"]
    assert listed(clerk.get("/", show="unassigned"), cases, "ours") == ["sooner", "later"]


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ({"process": "D1", "state": "pending"}, {"later", "sooner"}),
        ({"due_to": "23/12/2026"}, {"sooner"}),
        ({"rejection": "3"}, {"rejected"}),
        ({"q": "NUNEZ"}, {"sooner"}),
        ({"q": "rec-77"}, {"claim"}),
        ({"q": nif(2).lower()}, {"sooner"}),
        ({"q": cups(1)[:20].lower(), "situation": "open"}, {"later", "claim"}),
        ({"due_to": "nunca"}, set()),
    ],
)
def test_the_list_is_filtered_by_its_address(clerk, cases, query, found):
    assert set(listed(clerk.get("/cases/", **query), cases)) == found


def test_a_search_with_one_match_goes_straight_to_it(clerk, cases):
    sooner = cases["sooner"]
    for text, found in (("núñ", sooner.supply), (sooner.code, sooner), (sooner.group, sooner)):
        assert clerk.get("/search/", q=text).url == found.get_absolute_url()


def test_the_second_of_two_clerks_is_told_and_keeps_what_they_typed(desk, clerk, supervisor, cases):
    first, second = (visitor.get(cases["later"]).follow("Reject") for visitor in (supervisor, clerk))
    clerk.get(cases["later"]).press("Add a note", text="Una nota no estorba.")
    first.press("Reject", comment="Primero.")
    page = second.press("Reject", comment="Lo que escribí <yo>.")
    assert "supervisor changed this case while you had it open (Rejection queued)" in page.text
    assert (
        "Lo que escribí <yo>." in page.text and cases["later"].messages.filter(direction="out").count() == 1
    )


def test_bulk_actions_run_in_the_worker_and_report_each_case(desk, clerk, cases):
    ticks = [f"{case.pk}:{fresh(case).version}" for case in cases.values()]
    page = clerk.get("/cases/", process="D1").press(
        "Apply", action=f"assign:{desk.supervisor.pk}", case=ticks
    )
    assert "Waiting for the worker" in page.text and page.follow("Back").url == "/cases/?process=D1"
    assert desk.work().bad == 0 and {case.assignee for case in Case.objects.all()} == {desk.supervisor}
    clerk.post("/cases/bulk/", action="acknowledge", case=ticks)
    assert desk.work().bad == 3 and not fresh(cases["rejected"]).needs_us


def test_a_filtered_list_downloads_with_text_as_text(desk, clerk, cases):
    page = clerk.get("/cases/", distributor=cases["sooner"].distributor_id)
    [row] = list(openpyxl.load_workbook(io.BytesIO(page.press("Excel").content)).active.rows)[1:]
    assert [(cell.value, cell.data_type) for cell in (row[1], row[4])] == [
        (cases["sooner"].code, "s"),
        ("=1+1 Núñez", "s"),
    ]
    assert ";'=1+1 Núñez;" in page.press("CSV").content.decode("utf-8-sig")
    archive = zipfile.ZipFile(io.BytesIO(page.press("Its messages").content))
    [name] = archive.namelist()
    assert (
        valid(archive.read(name), "NotificacionCambiosATRDesdeDistribuidor").text("CUPS")
        == cases["sooner"].cups
    )


def test_a_large_export_runs_in_the_worker(desk, clerk, cases, monkeypatch):
    monkeypatch.setattr(lists, "EXPORTED_AT_ONCE", 2)
    assert "Waiting for the worker" in clerk.get("/cases/").press("CSV").text
    assert len(clerk.get(desk.work()).follow("Download").content.splitlines()) == 5


def test_the_dossier_has_the_timeline_and_each_files_hash(clerk, cases):
    text = clerk.get(cases["rejected"]).follow("Dossier").text
    assert all(message.file_sha256 in text for message in cases["rejected"].messages.all())
    assert "Delivered to the distributor" in text and "Request rejected" in text


def test_a_supervisor_closes_a_case_by_hand_with_a_logged_reason(desk, supervisor):
    case = desk.queue("B1", desk.supply(), motive="01")
    form = supervisor.get("/admin/cases/case/").follow("Close by hand")
    assert "This field is required" in form.press("Close by hand").text
    form.press("Close by hand", reason="Tramitada por teléfono.")
    assert (fresh(case).is_open, case.messages.get().delivery) == (False, "withdrawn")
    assert (
        "Tramitada por teléfono."
        in supervisor.get(f"/admin/cases/event/{case.events.latest('pk').pk}/change/").text
    )


def test_a_setting_is_edited_in_the_admin_with_its_own_type(desk, supervisor):
    url = f"/admin/supplies/setting/{Setting.objects.get(key='vulnerable_until').pk}/change/"
    assert "Write a date that exists" in supervisor.post(url, typed_value="pronto").text
    supervisor.post(url, typed_value="30/06/2027")
    desk.findings("B1", desk.supply(vulnerable=True), motive="03")
    assert "until after 30/06/2027" in desk.said


def test_the_scorecard_counts_each_distributors_answers_and_links_to_them(desk, clerk):
    filed = {name: desk.file("B1", desk.supply(), motive="01") for name in ("quick", "slow", "silent")}
    for name, day in (("quick", "2026-12-23"), ("slow", "2026-12-31")):
        desk.hear(filed[name], b1_accepted(), at=day)
    desk.travel("2027-01-04")
    [row] = clerk.login().get("/dashboard/").response.context["figures"]["scorecard"]
    assert (row["percent"], row["median"]["count"], row["overdue"]["count"]) == (33, 6, 1)
    for figure, found in (("met", {"quick"}), ("missed", {"slow", "silent"}), ("overdue", {"silent"})):
        assert set(listed(clerk.get(f"/cases/?{row[figure]['query']}"), filed)) == found


def test_a_large_desks_figures_are_updated_by_the_worker(desk, clerk, cases, monkeypatch):
    clerk.get("/dashboard/")
    desk.file("B1", desk.supply(), motive="01")
    assert "4Open cases" in clerk.get("/dashboard/").text
    monkeypatch.setattr(dashboard, "COUNTED_AT_ONCE", 2)
    assert "3Open cases" in clerk.get("/dashboard/").press("Update").text
    tasks.refresh_figures()
    assert "4Open cases" in clerk.get("/dashboard/").text


def test_pages_make_no_more_queries_for_more_cases(desk, clerk, cases):
    def queries():
        counts = []
        for url in ("/", "/cases/", "/search/?q=ejemplo", "/dashboard/", "/supplies/", "/inbox/?show=all"):
            clerk.get(url)
            with CaptureQueriesContext(connection) as made:
                clerk.get(url)
            counts.append(len(made))
        return counts

    desk.supply()
    few = queries()
    for supply in [desk.supply() for _supply in range(5)]:
        desk.arrives(d1(supply), supply)
        desk.file("B1", supply, motive="01")
    assert queries() == few


def test_healthz_and_a_banner_say_when_the_worker_has_stopped(desk, clerk):
    assert "The worker has stopped" in clerk.get("/").text
    assert (clerk.get("/healthz").status, clerk.get("/healthz?strict").status) == (200, 503)


def test_logs_hold_no_personal_data():
    secret = "Iñigo"
    try:
        raise ValueError(secret)
    except ValueError as error:
        text = f"{cups(1)} {nif(1)} ana@example.com /d/abc/f.pdf"
        record = logging.LogRecord("portal", 40, "", 1, text, (), (ValueError, error, error.__traceback__))
    line = DiscreetFormatter().format(record)
    assert line.count("[hidden]") == 4 and line.endswith("ValueError") and secret not in line


@pytest.mark.parametrize(
    ("sort", "order"),
    [
        ("deadline", ["sooner", "claim", "later", "rejected"]),
        ("-deadline", ["later", "claim", "sooner", "rejected"]),
        ("case", ["rejected", "later", "sooner", "claim"]),
        ("customer", ["sooner", "later", "claim", "rejected"]),
        ("state", ["claim", "later", "sooner", "rejected"]),
        ("distributor", ["sooner", "later", "claim", "rejected"]),
        ("person", ["claim", "rejected", "later", "sooner"]),
        ("-opened", ["rejected", "claim", "sooner", "later"]),
    ],
)
def test_the_list_sorts_by_any_column_with_the_blanks_last(clerk, cases, sort, order):
    assert listed(clerk.get("/cases/", sort=sort), cases) == order


def test_a_heading_sorts_and_then_reverses_and_accents_do_not_count(desk, clerk):
    supplies = {name: desk.supply(customer={"first_name": name}) for name in ("Zoe", "Álvaro", "berta")}
    page = clerk.get("/supplies/", sector="electricity").follow("Customer")
    assert listed(page, supplies) == ["Álvaro", "berta", "Zoe"]
    page = page.follow("Customer")
    assert listed(page, supplies) == ["Zoe", "berta", "Álvaro"] and "sector=electricity" in page.url


@pytest.mark.parametrize("address", ["/", "/cases/"])
def test_both_lists_filter_by_motive_distributor_person_and_due_date(desk, clerk, cases, address):
    def found(**query):
        return set(listed(clerk.get(address, **query), cases, "ours" if address == "/" else "main"))

    assert found(topic="D1:04") == {"later", "sooner"}
    assert found(topic="B1:04") == set()
    assert found(distributor=cases["sooner"].distributor_id) == found(due_to="23/12/2026") == {"sooner"}
    assert found(assignee=desk.clerk.pk, process="B1") == {"rejected"}


def test_today_pages_through_all_the_cases_without_a_deadline(desk, clerk, monkeypatch):
    monkeypatch.setattr(lists, "OWED_ROWS", 1)
    drafts = {number: desk.draft("B1", desk.supply(), motive="01") for number in range(3)}
    page = clerk.get("/")
    assert (listed(page, drafts), listed(page.follow("See more"), drafts)) == ([0], [0, 1, 2])


def test_a_saved_view_is_its_users_own_and_keeps_no_searched_text(clerk, supervisor, cases):
    page = clerk.get("/cases/", process="D1", sort="deadline", q="Núñez", page=1)
    page.press("Save this view", name="<b>Avisos</b>")
    page = clerk.get("/cases/").follow("<b>Avisos</b>")
    assert (page.url, listed(page, cases)) == ("/cases/?process=D1&sort=deadline", ["sooner", "later"])
    assert "Avisos" not in supervisor.get("/cases/").text + clerk.get("/supplies/").text
    assert supervisor.post(f"/views/{SavedView.objects.get().pk}/remove/").status == 404
    page.press("Remove this view")
    assert "Avisos" not in clerk.get("/cases/").text


def test_an_upload_of_messages_links_to_the_cases_that_it_opened_or_moved(desk, clerk, cases):
    supply = desk.supply()
    inner = zipped({"cierre.xml": desk.answer(cases["claim"], r1_closed())})
    notice = xml(d1(supply), process="D1", code="900000000777", cups=supply.cups)
    clerk.post("/inbox/upload/", files=upload("lote.zip", zipped({"a.xml": notice, "dentro.zip": inner})))
    Intake(desk.rules).sweep(idle=timedelta(0))  # the worker comes before the job
    page = clerk.get(desk.work())
    cases["new"] = supply.cases.get()
    assert set(listed(page, cases)) == set(listed(page.follow("See its cases"), cases)) == {"new", "claim"}


def test_a_list_of_supply_points_links_to_the_cases_that_it_moved_and_its_preview_to_none(desk, clerk, cases):
    rows = f"cups;nif;nombre;apellido1\n{cases['sooner'].cups};{nif(77)};Otra;Titular"
    clerk.post("/import/supplies/", file=upload("l.csv", rows), preview="")
    preview = clerk.get(desk.work())
    assert listed(preview, cases) == []
    assert "no column for: Main home, Essential supply, Vulnerable consumer." in preview.text
    preview.press("Import the list")
    assert listed(clerk.get(desk.work()), cases) == ["sooner"]
