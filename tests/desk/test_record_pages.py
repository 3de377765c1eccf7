"""A clerk's work on customers, supply points, lists and conflicts."""

import pytest

from portal.contracts.models import Conflict, Statement
from portal.demo.scripts import rejection
from portal.desk.models import MailTemplate
from portal.supplies.models import Customer, SupplyPoint
from tests.support.contracts import (
    ANOTHER_HOLDER,
    CUPS,
    HOLDER,
    activation,
    essential_notice,
    exported,
    list_text,
    listed,
    run_list,
)
from tests.support.desk import cups, fresh, nif
from tests.support.pages import Visitor, upload
from tests.support.replies import CLAIM, D1_ANNULLED, d1


def part(page, name):
    return " ".join(page.tree.get_element_by_id(name).text_content().split())


class TestCreatingAndCorrecting:
    def test_a_clerk_creates_a_customer_and_then_their_supply_point(self, desk, clerk):
        form = clerk.get("/customers/new/").press("Save", nif="12345678A", first_name="Ana")
        assert "This NIF is not valid" in form.text
        page = form.press("Save", nif="12.345.678-z", surname="Paz")

        form = page.follow("New supply point").press("Save", cups=CUPS, tariff="018", p1="4600", p2="4,6")
        assert "Is the figure in watts?" in form.text
        page = form.press("Save", p1="3,45")

        assert exported("nif", "status", "powers") == ("12345678Z", "active", {"1": 3450, "2": 4600})
        assert "2.0TD · 3,45 / 4,6 kW A clerk · clerk" in part(page, "contract")
        assert "already exists" in form.press("Save", p1="3,45").text

    def test_a_correction_has_its_author_and_the_former_value_stays_in_the_history(self, desk, clerk):
        customer = listed().customer
        page = clerk.get(customer).follow("Correct the customer").press("Save", phone="600000111")
        history = part(page, "history")
        assert history.index("A clerk · clerk") < history.index("600000111") < history.index("600000900")

    def test_a_page_left_open_undoes_nothing_that_changed_meanwhile(self, desk, supervisor):
        supply = listed()
        form = supervisor.get(supply).follow("Correct the supply point")
        listed(vulnerable="sí", potencia_p1="3,45")
        form.press("Save", address="Calle Uno", reason="Me lo dijo.")
        assert (fresh(supply).vulnerable, fresh(supply).power_p1, fresh(supply).address) == (
            True,
            3450,
            "Calle Uno",
        )

    def test_lifting_a_protection_takes_a_supervisor_and_a_reason(self, desk, clerk, supervisor):
        supply = listed()
        desk.arrives(essential_notice("01"), supply)
        lift = {"essential": "", "address": "Calle Uno"}

        page = clerk.get(supply).follow("Correct the supply point").press("Save", reason="Sí.", **lift)
        assert (
            "Only a supervisor can decide this: Essential supply." in page.text
            and b"Calle Uno" in page.content
        )
        page = supervisor.get(supply).follow("Correct the supply point").press("Save", **lift)
        assert "Give the reason" in page.text and fresh(supply).essential

        page = page.press("Save", reason="Ya no vive allí.")
        assert not fresh(supply).essential
        assert "A supervisor · supervisor" in part(page, "history") and "Ya no vive allí." in page.text

    def test_the_admin_asks_for_the_reason_too_and_names_the_author(self, desk, supervisor):
        supply = listed(vulnerable="sí")
        form = supervisor.get(f"/admin/supplies/supplypoint/{supply.pk}/change/")
        values = dict(form.tree.get_element_by_id("supplypoint_form").form_values())
        del values["vulnerable"]
        supervisor.post(form.url, **values)
        assert fresh(supply).vulnerable

        supervisor.post(form.url, **values | {"reason": "Caducó."})
        last = Statement.objects.latest("pk")
        assert (fresh(supply).vulnerable, last.user, last.reason) == (False, desk.supervisor, "Caducó.")

    def test_a_start_that_was_mistyped_can_be_corrected(self, desk, clerk):
        supply = listed(fecha_alta="01/12/2062")
        clerk.get(supply).follow("Correct the supply point").press("Save", start_date="01/12/2026")
        assert fresh(supply).status == "active"

    def test_a_known_customer_keeps_their_name_and_takes_the_typed_phone(self, desk, clerk):
        customer = listed().customer
        typed = {"cups": cups(2), "nif": HOLDER, "first_name": "Otra", "phone": "600000222"}
        assert "We know this NIF as Ana Ejemplo" in clerk.get("/supplies/new/").press("Save", **typed).text
        assert (fresh(customer).phone, fresh(customer).email) == ("600000222", "ana@example.com")

    def test_a_guessed_name_is_shown_and_its_mending_outlives_the_list(self, desk, clerk):
        text = f"CUPS;NIF;Titular\n{CUPS};{HOLDER};Ana Belinda Paz"
        run_list(text)
        assert CUPS in clerk.get("/supplies/", mark="name").text
        page = clerk.get(SupplyPoint.objects.get())
        assert "had to guess" in page.text

        page = page.follow("Check the name").press(
            "Save", first_name="Ana Belinda", surname="Paz", second_surname=""
        )
        run_list(text)
        assert "had to guess" not in page.text and CUPS not in clerk.get("/supplies/", mark="name").text
        assert Customer.objects.get().name_parts == ("Ana Belinda", "Paz", "")


class TestRejection03:
    @pytest.fixture
    def rejected(self, desk):
        return desk.hear(desk.file("B1", listed(), motive="01"), rejection("02", "03"))

    def test_it_leads_from_today_to_another_holder_and_to_sending_again(self, desk, clerk, rejected):
        person = {"nif": nif(7), "first_name": "Eva", "surname": "Prueba", "phone": "600000007"}
        form = clerk.get("/").follow("Correct the holder").press("Save, and open the request", **person)
        form = form.press("Send")
        assert "It was prepared for Ana Ejemplo" in form.text
        form.press("Send")

        sent = desk.sent(rejected.supply.cases.latest("pk"), "BajaSuspension")
        names = ("Identificador", "PersonaDeContacto", "Numero")
        assert [sent.text(name) for name in names] == [nif(7), "Eva Prueba", "600000007"]
        assert not fresh(rejected).needs_us

    def test_a_slip_in_the_nif_is_corrected_on_the_same_customer(self, desk, clerk, rejected):
        form = clerk.get(rejected).follow("Correct the holder").follow("Correct the customer")
        form.press("Save", nif=nif(7)).press("Send")
        assert desk.sent(rejected.supply.cases.latest("pk"), "BajaSuspension").text("Identificador") == nif(7)
        assert Customer.objects.count() == 1

    def test_a_cut_does_not_pass_to_the_new_holder_without_a_reason(self, desk, clerk):
        cut = desk.hear(desk.file("B1", listed(), motive="03"), rejection("02", "03"))
        person = {"nif": nif(7), "first_name": "Eva", "surname": "Prueba"}
        form = clerk.get(cut).follow("Correct the holder").press("Save, and open the request", **person)
        form = form.press("Send").press("Send")
        assert "It was prepared for Ana Ejemplo" in form.text and cut.supply.cases.count() == 1

        form.press("Send", consent="Firmó el contrato.")
        assert cut.supply.cases.latest("pk").state == "requested"

    def test_a_claim_takes_the_same_road(self, desk, clerk):
        claim = desk.hear(
            desk.file("R1", listed(), **CLAIM), rejection("02", "03", schema="RechazoReclamacion")
        )
        person = {"nif": nif(7), "first_name": "Eva", "surname": "Prueba"}
        clerk.get(claim).follow("Correct the holder").press("Save, and open the request", **person).press(
            "Send"
        )
        sent = desk.sent(claim.supply.cases.latest("pk"), "ReclamacionPeticion").find("Cliente")
        assert [sent.text(name) for name in ("Identificador", "NombreDePila", "CorreoElectronico")] == [
            nif(7),
            "Eva",
            "",
        ]


class TestPages:
    def test_each_customer_sees_only_their_own_cases_and_e_mails(self, desk, clerk, settings):
        settings.EMAIL_ENABLED = True
        MailTemplate.objects.update(enabled=True)
        supply = listed()
        notice = desk.arrives(d1(supply), supply)
        former = clerk.get(supply.customer)
        present = clerk.get(listed(**ANOTHER_HOLDER).customer)
        former = clerk.get(former.url)

        assert notice.code in part(former, "cases") and "ana@example.com" in part(former, "mails")
        assert f"{CUPS} Until 21/12/2026" in part(former, "supplies")
        assert CUPS in part(present, "supplies") and notice.code not in present.text
        assert clerk.get("/search/", q=HOLDER).url == former.url

    def test_a_supply_points_page_says_where_each_fact_came_from(self, desk, clerk):
        supply = listed()
        desk.arrives(essential_notice("01", "2026-12-01"), supply, code="700000000001")
        for reply in (essential_notice("00"), D1_ANNULLED):
            desk.arrives(reply, supply, code="700000000002")
        desk.arrives(activation("B2-05", "2027-01-15"), supply)
        page = clerk.get(supply)

        assert "Essential supply yes The distributor · D1 700000000001 · 01/12/2026" in part(page, "contract")
        assert "D1 700000000002 Taken back" in part(page, "history")
        assert "Not in force yet In force from 15/01/2027" in part(page, "history")
        assert "Ana Ejemplo Until 15/01/2027" in part(page, "contracts")

    def test_the_list_is_filtered_and_exports_what_it_shows(self, desk, clerk):
        run_list(list_text({"cups": cups(1), "esencial": "sí"}, {"cups": cups(2)}))
        page = clerk.get("/supplies/", mark="essential", status="active", find="ejemplo")
        content = page.press("CSV").content.decode()
        assert cups(1) in page.text and cups(1) in content
        assert cups(2) not in page.text and cups(2) not in content

    def test_a_long_export_is_a_job(self, desk, clerk):
        run_list(list_text(*({"cups": cups(number)} for number in range(501))))
        clerk.get("/supplies/").press("CSV")
        assert len(clerk.get(desk.work()).follow("Download").content.splitlines()) == 502


class TestUploading:
    def test_a_preview_changes_nothing_until_it_is_confirmed(self, desk, clerk):
        supply = listed()
        rows = list_text({"cups": cups(2)}, ANOTHER_HOLDER)
        clerk.get("/import/supplies/").press("See what would change", file=upload("lista.csv", rows))
        page = clerk.get(desk.work())
        assert page.text.index("Holder: Ana Ejemplo") < page.text.index("New: Ana")
        assert (fresh(supply).customer.nif, SupplyPoint.objects.count()) == (HOLDER, 1)

        page.press("Import the list")
        assert "created: 1. Updated: 1" in clerk.get(desk.work()).text
        assert "Our list · clerk" in part(clerk.get(supply), "contract")

    def test_unknown_titles_are_mapped_once_and_remembered(self, desk, clerk):
        rows = f"Contador;Doc. fiscal;Abonado;Cliente;Vatios\n{CUPS};{HOLDER};Ana Paz;77;3450"
        clerk.get("/import/supplies/").press("See what would change", file=upload("lista.csv", rows))
        page = clerk.get(desk.work())
        assert "no header row" in page.text and f"Doc. fiscal {HOLDER}" in part(page, "columns")

        mapping = {
            "column0": "cups",
            "column1": "nif",
            "column2": "titular",
            "column3": "",
            "column4": "potencia_p1_w",
        }
        page.press("Remember, and preview again", **mapping)
        assert "To create: 1" in clerk.get(desk.work()).text

        run_list(rows)
        supply = SupplyPoint.objects.get()
        assert (supply.customer.name, supply.powers) == ("Ana Paz", {1: 3450})


class TestConflicts:
    @pytest.fixture
    def rows(self, desk):
        """Three customers have left and one is essential, and the list knows nothing of it."""
        rows = [{"cups": cups(number), "nif": nif(number), "esencial": "no"} for number in range(1, 5)]
        run_list(list_text(*rows))
        *left, essential = SupplyPoint.objects.order_by("pk")
        for supply in left:
            desk.arrives(activation("C1-06", "2026-12-01"), supply)
        desk.arrives(essential_notice("01"), essential)
        run_list(list_text(*rows))
        return rows

    def test_today_groups_them_by_kind_with_the_protections_first(self, clerk, rows):
        card = clerk.get("/").tree.get_element_by_id("conflicts")
        for only_for_phones in card.find_class("d-md-none"):
            only_for_phones.drop_tree()
        assert [" ".join(row.text_content().split()) for row in card.xpath(".//tbody/tr")] == [
            "Essential supply The distributor: yes Our list: no 1 Settle",
            "Contract The distributor: No longer ours Our list: Ours 3 Settle",
        ]

    def test_some_or_all_of_a_kind_are_settled_at_once_but_none_that_came_since(self, desk, clerk, rows):
        page = clerk.get("/conflicts/", kind="status-distributor-list-no")
        assert "Tick the conflicts" in page.press("Settle").text
        page = page.press("Settle", conflict=Conflict.objects.filter(fact="status").first().pk)

        desk.arrives(activation("C1-06", "2026-12-01"), SupplyPoint.objects.get(cups=cups(4)))
        run_list(list_text(*rows))
        page.press("Settle", all_up_to=page.tree.get_element_by_id("all").get("value"))
        assert "Conflicts settled: 2." in clerk.get(desk.work()).text
        assert [conflict.supply.cups for conflict in Conflict.objects.filter(fact="status")] == [cups(4)]

    def test_a_clerk_can_keep_a_protection_and_only_a_supervisor_can_drop_it(
        self, desk, clerk, supervisor, rows
    ):
        supply = SupplyPoint.objects.get(essential=True)
        page = clerk.get(supply).follow("Settle").press("Settle", decision="take", reason="No lo es.")
        assert "Only a supervisor" in page.text and "No lo es." in page.text

        page = supervisor.get(supply).follow("Settle").press("Settle", decision="take", reason="No lo es.")
        assert (page.url, fresh(supply).essential, supply.conflicts.count()) == (
            supply.get_absolute_url(),
            False,
            0,
        )

    def test_settling_all_asks_for_the_same_permission(self, desk, clerk, rows):
        page = clerk.get("/conflicts/", kind="status-distributor-list-no")
        assert (
            "Only a supervisor"
            in page.press("Settle", all_up_to=10**9, decision="take", reason="Siguen.").text
        )

    def test_a_viewer_sees_them_and_settles_none(self, desk, rows):
        page = Visitor(desk.viewer).get("/conflicts/", kind="status-distributor-list-no")
        assert cups(1) in page.text and not page.tree.xpath("//input[@name='conflict']")
