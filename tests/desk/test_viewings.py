import io
import threading

import pytest
from django.core.management import call_command
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext
from hypothesis import given, strategies

from portal.cases.models import Document
from portal.cases.payments import record_payment
from portal.contracts import editing
from portal.desk import tasks
from portal.desk.views import lists
from portal.exchange import outbox
from portal.exchange.models import IncomingFile
from portal.supplies import _id_sets, _viewings
from portal.supplies.models._personal_data import Viewing, ViewingBlock
from selfconsumption.demo import COLLECTIVE_CAU, notice
from tests.support.api import Program
from tests.support.contracts import list_text
from tests.support.desk import cups, undone, xml
from tests.support.pages import Visitor, upload
from tests.support.personal_data import claim_by, logged
from tests.support.replies import CLAIM, SWITCH_ANNOUNCED, d1

LOG = "/admin/supplies/viewing/"


def listed(page):
    return [
        " ".join(row.text_content().split()) for row in page.tree.xpath("//*[@id='result_list']/tbody/tr")
    ]


@pytest.mark.long
def test_every_page_and_download_of_one_customer_is_recorded_for_them_alone(desk, supervisor):
    supply, stranger = desk.supply(), desk.supply(customer={"surname": "Ajeno"})
    case = desk.arrives(d1(supply, "19", collective=True), supply)
    desk.arrives(SWITCH_ANNOUNCED, supply, process="C1")
    draft = desk.draft("B1", supply, motive="01")
    payment = record_payment(supply, rules=desk.rules, by=desk.clerk).payment
    form = Visitor(desk.clerk).get(f"/new/R1/?supply={supply.pk}&subtype=009")
    form.press("Send", document1_file=upload("f.pdf", b"%PDF"), **CLAIM)
    parcel = outbox.prepare_download(desk.distributor, desk.rules)
    message, document, file = case.messages.get(), Document.objects.get(), IncomingFile.objects.first()
    other = IncomingFile.objects.last()
    viewed = [
        f"/customers/{supply.customer_id}/",
        f"/customers/{supply.customer_id}/edit/",
        f"/supplies/new/?customer={supply.customer_id}",
        *(f"/supplies/{supply.pk}/{page}" for page in ("", "edit/", "contact/", "holder/", "payment/")),
        f"/payments/{payment.pk}/void/",
        *(f"/cases/{case.pk}/{page}" for page in ("", "dossier/", "do/reject/")),
        f"/cases/{draft.pk}/edit/",
        f"/new/B1/?supply={supply.pk}",
        f"/messages/{message.pk}/",
        f"/inbox/{file.pk}/",
        f"/inbox/{other.pk}/",
        f"/self-consumption/cau/{COLLECTIVE_CAU}/",
        "/cases/?q=Ejemplo",
        "/supplies/?find=Ejemplo",
        "/new/B1/?find=Ejemplo",
        "/admin/supplies/customer/?q=Ejemplo",
        *(
            f"/admin/{path}/{row.pk}/change/"
            for path, row in {
                "supplies/customer": supply.customer,
                "supplies/supplypoint": supply,
                "cases/case": case,
                "cases/event": case.events.first(),
                "cases/message": message,
                "cases/document": document,
                "contracts/statement": supply.statements.first(),
                "contracts/payment": payment,
            }.items()
        ),
    ]
    exported = [
        f"/messages/{message.pk}/xml/",
        f"/documents/{document.pk}/",
        f"/d/{document.token}/f.pdf",
        f"/inbox/{file.pk}/download/",
        f"/outbox/zips/{parcel.pk}/",
    ]
    for how, urls in {"viewed": viewed, "exported": exported}.items():
        for url in urls:
            with undone():
                assert supervisor.get(url).status == 200, url
                ours = {entry[1] for entry in logged(supply.customer) if entry[0] == "supervisor"}
                assert (ours, logged(stranger.customer)) == ({how}, []), url


def test_work_lists_record_nothing_and_a_search_records_its_results(desk, clerk):
    supply, _namesake = desk.supply(), desk.supply()
    desk.draft("B1", supply, motive="01")
    for url in ("/", "/cases/", "/supplies/", "/inbox/", "/outbox/", "/dashboard/"):
        clerk.get(url)
    assert not Viewing.objects.exists()
    clerk.get("/search/", q="ejemplo")
    assert logged(supply.customer) == [("clerk", "viewed", "search")]


@pytest.mark.parametrize(
    "url",
    [
        "/admin/supplies/customer/",
        "/admin/supplies/customer/?nif={nif}",
        "/admin/supplies/supplypoint/?status__exact=active",
        "/admin/autocomplete/?app_label=supplies&model_name=supplypoint&field_name=customer&term=Ejemplo",
    ],
)
def test_the_admins_lists_and_autocomplete_are_recorded(desk, supervisor, url):
    customer = desk.supply().customer
    assert supervisor.get(url.format(nif=customer.nif)).status == 200
    assert logged(customer) == [("supervisor", "viewed", "admin")]


def test_a_case_without_a_supply_point_is_recorded_for_the_customer_that_it_names(desk, clerk):
    customer = desk.supply().customer
    typed = {"nif": customer.nif, "name": "Iñigo", "surname": "Ejemplo", "phone": customer.phone}
    case = desk.draft("R1", None, **CLAIM, **typed, cups=cups(800), distributor=desk.distributor.pk)
    clerk.get(case)
    clerk.get(f"/cases/{case.pk}/edit/")
    clerk.post("/cases/export/", format="csv")
    assert [where for _who, _how, where in logged(customer)] == ["case", "request", "cases"]


def test_a_customer_who_claims_for_another_is_recorded_wherever_the_message_is_read(desk, clerk, tmp_path):
    claimant = desk.supply().customer
    claim = claim_by(desk, claimant, desk.supply())
    message = claim.messages.get()
    readings = (
        lambda: clerk.get(message),
        lambda: clerk.get(f"/messages/{message.pk}/xml/"),
        lambda: clerk.post("/cases/export/", format="zip"),
        lambda: Program().get(f"messages/{message.pk}/xml/"),
        lambda: call_command("export_xml", tmp_path, stdout=io.StringIO()),
    )
    for read in readings:
        with undone():
            read()
            assert len(logged(claimant)) == 1


def test_the_preview_of_an_import_is_recorded_and_so_are_its_bad_rows(desk, clerk):
    changed, bad, absent = desk.supply(), desk.supply(), desk.supply()
    rows = [{"cups": changed.cups, "nif": changed.customer.nif}, {"cups": "ES1", "nif": bad.customer.nif}]
    clerk.post("/import/supplies/", file=upload("lista.csv", list_text(*rows)), preview="")
    job = desk.work()
    clerk.get(job)
    assert logged(changed.customer) == [("clerk", "viewed", "job")]
    clerk.get(f"/jobs/{job.pk}/result/")
    assert logged(bad.customer) == [("clerk", "exported", "job")] and logged(absent.customer) == []


def test_every_export_is_recorded(desk, clerk, tmp_path):
    supply = desk.supply()
    desk.file("R1", supply, **CLAIM)
    desk.queue("B1", supply, motive="01")
    desk.arrives(notice("13"), supply)
    clerk.post("/cases/export/", format="zip")
    clerk.post("/supplies/export/", format="csv")
    clerk.get("/self-consumption/discounts/", format="csv")
    clerk.post("/claims/quarterly/", start="2026-10-01")
    desk.work()
    for command in (["export_cases"], ["export_supplies"], ["export_xml", tmp_path]):
        call_command(*command, stdout=io.StringIO())
    by_clerk = [
        ("clerk", "exported", where) for where in ("cases", "supplies", "discounts", "claims_quarterly")
    ]
    by_command = [(None, "exported", where) for where in ("cases", "supplies", "outbox")]
    assert logged(supply.customer) == by_clerk + by_command


def test_a_long_export_is_recorded_for_whoever_asks_and_whoever_downloads(
    desk, clerk, supervisor, monkeypatch
):
    monkeypatch.setattr(lists, "EXPORTED_AT_ONCE", 1)
    supplies = [desk.supply(), desk.supply()]
    for supply in supplies:
        desk.draft("B1", supply, motive="01")
    clerk.post("/cases/export/", format="csv")
    supervisor.get(f"/jobs/{desk.work().pk}/result/")
    assert logged(supplies[1].customer) == [("clerk", "exported", "cases"), ("supervisor", "exported", "job")]


def test_a_file_that_could_not_be_read_is_recorded_for_the_holder_of_its_cups(desk, clerk):
    supply = desk.supply()
    desk.take(xml(d1(supply), process="D1", code="900000000001", cups=supply.cups)[:-40])
    clerk.get(f"/inbox/{IncomingFile.objects.get().pk}/download/")
    assert logged(supply.customer) == [("clerk", "exported", "incoming_file")]


def test_reloading_makes_one_entry_until_time_has_passed(desk, clerk):
    customer = desk.supply().customer
    for _reload in range(3):
        clerk.get(customer)
    assert len(logged(customer)) == 1
    desk.travel("2026-12-21", 11)
    clerk.get(customer)
    assert len(logged(customer)) == 2


def test_half_a_million_customers_take_a_few_rows_and_each_is_found(desk):
    with CaptureQueriesContext(connection) as queries:
        _viewings.note(
            None, range(2, 1_000_001, 2), how=_viewings.EXPORTED, where="supplies", now=desk.rules.now
        )
    assert len(queries) < 10 and ViewingBlock.objects.count() < 1000
    found = [pk for pk in (1, 2, 1023, 1024, 777_777, 777_778, 1_000_002) if _viewings.of_customers([pk])]
    assert found == [2, 1024, 777_778]


@given(strategies.sets(strategies.integers(1, 5000)), strategies.integers(1, 5000))
def test_a_packed_set_has_just_its_ids(ids, wanted):
    blocks = _id_sets.packed(ids)
    place = _id_sets.place_of(wanted)
    digit = blocks.get(place.block, "")[place.position - 1 : place.position]
    assert (set(_id_sets.unpacked(blocks)), digit in place.digits) == (ids, wanted in ids)


def test_a_supervisor_searches_by_name_nif_cups_user_and_date(desk, clerk, supervisor):
    supply, other = desk.supply(customer={"surname": "Núñez"}), desk.supply()
    former = supply.customer
    clerk.get(former)
    editing.change_holder(
        supply, other.customer, day=desk.rules.today, reason="", rules=desk.rules, by=desk.clerk
    )
    desk.travel("2026-12-23")
    Visitor(desk.viewer).get(other.customer)
    supervisor.login()
    searches = {"nunez": 1, former.nif.lower(): 1, supply.cups: 2, other.cups: 1, "viewer": 1, "nadie": 0}
    assert {text: len(listed(supervisor.get(LOG, q=text))) for text in searches} == searches
    [on_that_day] = listed(supervisor.get(LOG, at__year=2026, at__month=12, at__day=21))
    assert "clerk" in on_that_day and former.nif in on_that_day


def test_the_customers_page_leads_supervisors_to_their_entries_which_nobody_can_change(
    desk, clerk, supervisor
):
    customer, other = desk.supply().customer, desk.supply().customer
    clerk.post("/supplies/export/", format="csv")
    clerk.get(other)
    assert "Who has seen it" not in clerk.get(other).text
    rows = listed(supervisor.get(customer).follow("Who has seen it"))
    assert len(rows) == 2 and "2 customers" in rows[1]
    entry = f"{LOG}{Viewing.objects.earliest('pk').pk}"
    assert str(customer) in supervisor.get(f"{entry}/change/").text
    assert {supervisor.post(f"{entry}/{verb}/", post="yes").status for verb in ("change", "delete")} == {403}
    assert clerk.get(LOG).status == 403


def test_a_customer_entered_by_mistake_can_still_be_deleted_and_their_entries_stay(desk, supervisor):
    supply = desk.supply()
    customer = supply.customer
    supply.delete()
    supervisor.get(customer)
    supervisor.post(f"/admin/supplies/customer/{customer.pk}/delete/", post="yes")
    assert "Deleted customer" in listed(supervisor.get(LOG))[0]


@pytest.mark.long
def test_a_page_neither_waits_for_another_writer_nor_loses_its_entry(shared_desk, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    customer = shared_desk.supply().customer
    clerk, supervisor = Visitor(shared_desk.clerk), Visitor(shared_desk.supervisor)
    locked, released = threading.Event(), threading.Event()

    def write_for_long():
        """As an import does: on SQLite it holds the whole database, and elsewhere its rows."""
        try:
            with connection.cursor() as cursor:
                cursor.execute("BEGIN")
                cursor.execute("UPDATE supplies_customer SET nif = nif || 'x'")
                locked.set()
                released.wait(settings.DATABASE_WAIT_SECONDS - 5)  # a page that waited would outlast it
                cursor.execute("ROLLBACK")
        finally:
            connection.close()

    writer = threading.Thread(target=write_for_long)
    writer.start()
    try:
        assert locked.wait(30)
        statuses = [clerk.get(customer).status, clerk.get(customer).status, supervisor.get(LOG).status]
        assert writer.is_alive()
    finally:
        released.set()
        writer.join()
    assert statuses == [200, 200, 200]
    tasks.tidy()
    assert logged(customer) == [("clerk", "viewed", "customer")]
    assert not list(tmp_path.rglob("*.json"))


def test_an_entry_that_the_database_refuses_is_listed_later_and_once(
    desk, clerk, supervisor, settings, tmp_path
):
    settings.MEDIA_ROOT = tmp_path
    customer = desk.supply().customer

    def refuse_the_log(execute, sql, *rest):
        if sql.startswith('INSERT INTO "supplies_viewing"'):
            raise OperationalError("database is locked")
        return execute(sql, *rest)

    with connection.execute_wrapper(refuse_the_log):
        assert [clerk.get(customer).status for _reload in range(2)] == [200, 200]
        assert "None is lost" in supervisor.get(LOG).text
    assert len(listed(supervisor.get(LOG))) == 1
