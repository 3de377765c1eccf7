"""The admin, as a supervisor reads it."""

import re

import pytest
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Group, Permission
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from portal._admin import contents
from portal.api.models import Endpoint, FeedEvent
from portal.cases.models import Case
from portal.contracts.models import Statement
from portal.desk.models import Job, Mail, MailTemplate
from portal.exchange import _connection_test
from portal.exchange.models import Channel
from portal.phrases import verbatim
from portal.supplies.models import ColumnTitle, Distributor, Setting, SupplyPoint
from portal.supplies.models._personal_data import Viewing
from tests.support.desk import THEM, cups, fresh
from tests.support.replies import d1
from tests.support.sftp import SECRET

ADD_DISTRIBUTOR = "/admin/supplies/distributor/add/"


def part(page, name):
    return " ".join(page.tree.get_element_by_id(name).text_content().split())


def page_of(supervisor, row):
    meta = row._meta.concrete_model._meta
    return supervisor.get(f"/admin/{meta.app_label}/{meta.model_name}/{row.pk}/change/")


def form_values(page):
    [form] = page.tree.xpath("//main//form")
    return dict(form.form_values())


def referred(desk):
    desk.set(two_people=True)
    return desk.queue("B1", desk.supply(), motive="03")


class TestTheIndex:
    def test_it_has_seven_sections_and_then_the_technical_tables_folded(self, supervisor):
        tree = supervisor.get("/admin/").tree
        assert tree.xpath("//section/h2/text()") == [
            "Approvals waiting",
            "People and roles",
            "Distributors and their health",
            "Rules and holidays",
            "Letters",
            "Integrations",
            "Audit",
        ]
        assert tree.xpath("//details[@id='technical'][not(@open)]//a[@href='/admin/cases/counter/']")
        assert {"/", "/dashboard/"} <= set(tree.xpath("//header//a/@href"))

    def test_it_lists_only_models_that_the_admin_has(self):
        listed = {label for section in contents.SECTIONS for label in section.entries}
        assert listed <= {model._meta.label_lower for model in admin.site._registry}

    def test_an_unlisted_model_is_technical_and_a_hidden_one_stays_hidden(self, supervisor, monkeypatch):
        monkeypatch.setitem(admin.site._registry, Permission, admin.ModelAdmin(Permission, admin.site))
        page = supervisor.get("/admin/")
        assert "Permissions" in part(page, "technical")
        assert b"viewingblock" not in page.content

    def test_an_apps_index_and_the_breadcrumbs_go_by_section(self, supervisor):
        tree = supervisor.get("/admin/auth/").tree
        assert tree.xpath("//section/h2/text()") == ["People and roles"]
        tree = supervisor.get("/admin/supplies/holiday/add/").tree
        crumbs = " ".join(tree.find_class("breadcrumbs")[0].text_content().split())
        assert crumbs == "Administration › Rules and holidays › Holidays › Add a holiday"

    def test_a_referred_draft_says_why_and_since_when_and_leads_to_its_approval(self, desk, supervisor):
        case = referred(desk)
        unreferred = desk.draft("B1", desk.supply(), motive="01")
        page = supervisor.get("/admin/")
        said = part(page, "approvals")
        assert case.cups in said and unreferred.cups not in said
        assert "A supervisor other than its author must approve it." in said
        assert "Waiting since 21/12/2026 10:00. Passed on by clerk." in said
        assert Viewing.objects.filter(where="admin", customer=case.contract_holder).exists()

        page.follow("Review and approve").press("Send")
        assert fresh(case).state == "requested"
        assert "No request is waiting" in part(supervisor.get("/admin/"), "approvals")

    def test_a_draft_that_was_closed_by_hand_waits_no_more(self, desk, supervisor):
        desk.do(referred(desk), "close_by_hand", by=desk.supervisor, reason="Pagó.")
        assert "No request is waiting" in part(supervisor.get("/admin/"), "approvals")

    def test_its_queries_do_not_grow_with_the_cases(self, desk, supervisor):
        def queries():
            supervisor.get("/admin/")
            with CaptureQueriesContext(connection) as captured:
                page = supervisor.get("/admin/")
            return len(captured), page

        for _ in range(11):
            referred(desk)
        before, _page = queries()
        for _ in range(3):
            referred(desk)
            desk.queue("B1", desk.supply(), motive="01")
        after, page = queries()
        assert after == before
        assert "the oldest of 14" in page.text

    def test_it_tells_how_each_distributor_and_the_worker_are(self, desk, supervisor):
        desk.queue("B1", desk.supply(), motive="01")
        failing = Distributor.objects.create(name="Zeta", channel="sftp")
        cause = verbatim("No contesta.")
        Channel.objects.create(distributor=failing, failures=1, last_error=cause, succeeded_at=timezone.now())
        said = part(supervisor.get("/admin/"), "distributors")
        assert "✕ Stopped Zeta SFTP · Last success: 21/12/2026 10:00 No contesta. ✕ Failing" in said
        assert "Manual (web portal) · Messages waiting: 1" in said

    def test_it_tells_of_letters_and_webhooks_that_fail(self, supervisor):
        MailTemplate.objects.filter(key="d1").update(enabled=True)
        Mail.objects.create(key="one", status="failed", created_at=timezone.now())
        Endpoint.objects.create(name="CRM", failures=1, last_error=verbatim("No contesta."))
        page = supervisor.get("/admin/")
        assert "Switched on: 1 of" in part(page, "letters") and "Failed lately: 1" in part(page, "letters")
        assert "Failed e-mails" in part(page, "approvals")
        assert "CRM is failing. No contesta." in part(page, "integrations")


class TestValues:
    def test_they_are_shown_in_the_desks_words(self, desk, supervisor):
        case = desk.queue("B1", desk.supply(), motive="01")
        assert f"Motive or subtype: {case.topic_label}" in page_of(supervisor, case).text
        assert "From state: Draft To state: Requested" in page_of(supervisor, case.events.latest("pk")).text
        assert "2.0TD · 4,6 / 4,6 kW" in page_of(supervisor, Statement.objects.earliest("pk")).text
        assert "4,6 kW / 4,6 kW" in page_of(supervisor, FeedEvent.objects.get(type="supply.added")).text
        assert "Last request code with the prefix 7" in supervisor.get("/admin/cases/counter/").text
        assert page_of(supervisor, Group.objects.get(name="clerk")).tree.xpath("//h1/text()") == ["Clerk"]
        title = ColumnTitle.objects.create(title="notas", column="")
        assert "It is ignored" in page_of(supervisor, title).text

    @pytest.mark.parametrize("key", ["d1_tacit", "r1_short_types", "r1_short_subtypes", "gas_incidents"])
    def test_a_settings_codes_have_their_labels(self, supervisor, key):
        assert re.search(r"Value in force: \d+ · \w", page_of(supervisor, Setting.objects.get(key=key)).text)

    def test_a_jobs_kind_is_in_words(self, desk, supervisor):
        now = timezone.now()
        title = verbatim("lista.csv")
        job = Job.objects.create(
            kind="supplies", title=title, user=desk.clerk, created_at=now, touched_at=now
        )
        assert "Kind: Import of supply points" in page_of(supervisor, job).text

    def test_the_log_still_opens_once_a_cases_app_is_removed(self, desk, supervisor):
        case = desk.queue("B1", desk.supply(), motive="01")
        Case.objects.filter(pk=case.pk).update(kind="gone")
        assert "Requested" in supervisor.get("/admin/cases/event/").text

    def test_no_page_shows_json_or_python(self, desk, supervisor):
        supply = desk.supply()
        desk.arrives(d1(supply), supply)
        desk.file("B1", desk.supply(), motive="01")
        for model in admin.site._registry:
            pages = [supervisor.get(f"/admin/{model._meta.app_label}/{model._meta.model_name}/")]
            pages += [page_of(supervisor, row) for row in model.objects.all()[:3]]
            for page in pages:
                assert not re.search(r"""[{\[]["']|\b(True|False|None)\b""", part(page, "content")), page.url

    def test_our_spanish_wins_over_djangos(self, desk, supervisor, settings):
        settings.LANGUAGE_CODE = "es"
        page = supervisor.post("/admin/supplies/holiday/add/", day="19/03/2027", name="San José")
        assert "Se ha añadido «19/03/2027 San José» (festivo)." in page.text
        assert "Aplicar" in page.text and "Añadir un festivo" in page.text
        assert "seleccionado/s" not in page.text and "a modificar" not in page.text


@pytest.mark.parametrize("who", ["clerk", "supervisor"])
def test_saving_a_person_keeps_their_password_and_their_role(desk, supervisor, who):
    person = getattr(desk, who)
    page = page_of(supervisor, person)
    assert "pbkdf2" not in page.text
    supervisor.post(page.url, **form_values(page) | {"first_name": "Ana"})
    saved = fresh(person)
    assert (saved.first_name, saved.password, saved.is_active) == ("Ana", person.password, True)
    assert saved.groups.get().name == who


class TestASupplyPoint:
    def save(self, supervisor, supply, *, released=False, **typed):
        page = page_of(supervisor, supply)
        shown = {
            name: value for name, value in form_values(page).items() if not (released and "kilowatts" in name)
        }
        return supervisor.post(page.url, **shown | typed)

    def test_its_tariff_is_chosen_by_name_and_its_powers_are_typed_in_kilowatts(self, desk, supervisor):
        supply = desk.supply()
        page = page_of(supervisor, supply)
        assert page.tree.xpath("//select[@name='tariff']//option[@selected]/text()") == ["2.0TD"]
        assert form_values(page)["kilowatts_p1"] == "4,6"
        self.save(supervisor, supply, kilowatts_p1="5,75")
        assert fresh(supply).powers == {1: 5750, 2: 4600}
        assert LogEntry.objects.get().get_change_message() == "Changed P1 (kW)."

    @pytest.mark.parametrize("terms", [{}, {"tariff": "001", "power_p2": None}, {"power_p1": 10_392}])
    def test_saving_it_untouched_states_nothing(self, desk, supervisor, terms):
        supply = desk.supply(**terms)
        before = Statement.objects.count()
        assert "changed successfully" in self.save(supervisor, supply).text
        assert Statement.objects.count() == before

    @pytest.mark.parametrize("released", [True, False])
    def test_a_script_still_posts_watts_and_the_tariffs_name(self, desk, supervisor, released):
        supply = desk.supply()
        self.save(supervisor, supply, released=released, tariff="2.0TD", power_p1="5750", power_p2="3450")
        assert (fresh(supply).tariff, fresh(supply).powers) == ("018", {1: 5750, 2: 3450})

    @pytest.mark.parametrize(
        ("typed", "error"),
        [
            ({"kilowatts_p1": "4600"}, "Is the figure in watts?"),
            ({"kilowatts_p1": "4.600"}, "Write decimals with a comma"),
            ({"power_p1": "5"}, "Is the figure in kW?"),
            ({"power_p1": "4,6"}, "Write it in watts"),
            ({"tariff": "R1"}, "Select a valid choice"),
        ],
    )
    def test_what_is_in_the_wrong_unit_is_refused(self, desk, supervisor, typed, error):
        supply = desk.supply()
        assert error in self.save(supervisor, supply, **typed).text
        assert fresh(supply).powers == {1: 4600, 2: 4600}

    def test_someone_who_may_only_look_reads_its_terms(self, desk, supervisor):
        supply = desk.supply()
        changing = Permission.objects.get(codename="change_supplypoint")
        Group.objects.get(name="supervisor").permissions.remove(changing)
        assert "Tariff and powers: 2.0TD · 4,6 / 4,6 kW" in page_of(supervisor, supply).text

    def test_one_is_added_with_a_tariff_of_its_sector(self, desk, supervisor):
        page = supervisor.get("/admin/supplies/supplypoint/add/")
        typed = {"cups": cups(77), "customer": desk.supply().customer_id, "distributor": desk.distributor.pk}
        typed = form_values(page) | typed | {"kilowatts_p1": "3,3", "kilowatts_p2": "3.3"}
        assert "of the other sector" in supervisor.post(page.url, **typed | {"tariff": "R1"}).text
        supervisor.post(page.url, **typed | {"tariff": "018"})
        assert SupplyPoint.objects.get(cups=cups(77)).powers == {1: 3300, 2: 3300}


class TestAddingADistributor:
    def add(self, supervisor, code, **typed):
        shown = form_values(supervisor.get(ADD_DISTRIBUTOR))
        return supervisor.post(ADD_DISTRIBUTOR, **shown | {"name": "Redes", "codes-0-code": code} | typed)

    def test_a_manual_one_needs_only_its_name_and_its_code(self, supervisor):
        self.add(supervisor, "0021")
        assert Distributor.objects.get(codes__code="0021").channel == "manual"

    def test_a_code_that_is_taken_names_who_has_it(self, desk, supervisor):
        assert f"“{desk.distributor}” already has this code" in self.add(supervisor, THEM).text

    def test_it_is_saved_and_then_tested_outside_the_transaction(self, supervisor, remote, monkeypatch):
        def run_and_note_the_depth(distributor):
            depths.append(len(connection.atomic_blocks))
            return run(distributor)

        run = _connection_test.run
        depths = []
        monkeypatch.setattr(_connection_test, "run", run_and_note_the_depth)
        login = {"host": "127.0.0.1", "port": remote.port, "username": "atr", "password": SECRET}
        page = self.add(supervisor, "0021", channel="sftp", _test="1", **login)
        assert "the login works" in page.text
        assert page.url == f"/admin/supplies/distributor/{Distributor.objects.get(name='Redes').pk}/change/"
        assert depths == [len(connection.atomic_blocks)]
