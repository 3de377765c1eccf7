"""Filing these requests from the pages, from a list and from a program."""

import io
import json

import pytest
from django.core.management import call_command

from portal.cases.models import Case
from portal.demo.scripts import rejection
from portal.supplies.models import Customer, SupplyPoint
from tests.support import api
from tests.support.desk import cups, fresh, nif
from tests.support.pages import upload
from tests.support.replies import link
from tests.support.switches import CHANGE, NEW_CUPS, NEWCOMER, activated, changed, filed, won

TYPED = {"cups": NEW_CUPS, **NEWCOMER, "consent_date": "21/12/2026"}
POWERS = {"p1": "4,6", "p2": "4,6"}


class TestNewCustomer:
    @pytest.mark.parametrize(
        ("answers", "process", "why"),
        [
            ({}, "C1", "because only the retailer changes"),
            ({"change": "holder"}, "C2", "because the holder changes too"),
            ({"change": "terms", **POWERS}, "C2", "because the tariff or the powers change too"),
            ({"change": "both", **POWERS}, "C2", "because the holder and the terms change too"),
            (
                {"change": "new", **POWERS, "cnae": "9820", "paper": "electronic", "paper_code": "X1"},
                "A3",
                "because there is no contract",
            ),
        ],
    )
    def test_it_chooses_the_process_and_says_why(self, desk, clerk, answers, process, why):
        page = clerk.get("/new/customer/")
        assert why in page.press("Send", **answers).text
        page.press("Send", **TYPED | answers)
        case = Case.objects.get()
        assert (case.kind, case.state, case.distributor) == (process, "requested", desk.distributor)
        assert "Eva Prueba" in clerk.get("/cases/").text

    def test_it_leads_the_menu_and_the_page_of_a_supply_that_is_not_ours(self, desk, clerk):
        links = clerk.get("/").tree.xpath("//nav//a[starts-with(@href, '/new/')]/@href")
        assert links[0] == "/new/customer/" and not {"/new/C1/", "/new/C2/", "/new/A3/"} & set(links)
        supply = desk.supply(status="ended")
        clerk.get(supply).follow("New electricity customer").press("Send", consent_date="21/12/2026")
        assert Case.objects.get().contract_holder == supply.customer

    def test_an_uploaded_proof_stays_with_the_case_and_has_no_public_link(self, desk, clerk, client):
        desk.set(public_address="https://atr.example.com")
        proof = upload("contrato.pdf", b"%PDF-1.4")
        page = clerk.get("/new/customer/").press("Send", **TYPED, consent_proof_file=proof)
        assert "contrato.pdf" in page.text and "It has not been sent" in page.text
        document = Case.objects.get().documents.get()
        assert client.get(f"/d/{document.token}/contrato.pdf").status_code == 404
        rejected = desk.hear(desk.deliver(document.case), rejection("02", "99"))
        clerk.get(rejected).follow("Correct and send again").press("Send")
        assert Case.objects.latest("pk").documents.get() == document

    def test_a_draft_becomes_another_process_without_being_typed_again(self, desk, clerk):
        page = clerk.get("/new/customer/").press("Save as a draft", **TYPED)
        page.follow("Choose again").press("Send", change="holder")
        assert [(case.kind, case.state) for case in Case.objects.order_by("pk")] == [
            ("C1", "discarded"),
            ("C2", "requested"),
        ]

    def test_saving_a_draft_hides_no_finding_and_renames_nobody(self, desk, clerk):
        known = Customer.objects.create(nif=nif(700), first_name="Tomás", surname="Ejemplo")
        page = clerk.get("/new/customer/").press("Save as a draft", **TYPED)
        page = page.follow("Edit").press("Save as a draft")
        assert "as Tomás Ejemplo" in page.text and fresh(known).first_name == "Tomás"

    @pytest.mark.parametrize(
        ("kind", "code", "button", "typed", "instead"),
        [
            ("C1", "03", "Ask with a change of holder", {}, "C2"),
            (
                "C1",
                "02",
                "Ask for a new supply instead",
                POWERS | {"cnae": "9820", "paper": "electronic", "paper_code": "X"},
                "A3",
            ),
            ("C2", "55", "Ask without a change of holder", {}, "C1"),
            ("A3", "21", "Ask for a switch instead", {}, "C2"),
        ],
    )
    def test_a_rejection_that_calls_for_another_process_offers_it(
        self, desk, clerk, kind, code, button, typed, instead
    ):
        case = desk.hear(filed(desk, kind), rejection("02", code))
        page = clerk.get(case)
        assert page.text.count("The distributor rejected") == 1
        page.follow(button).press("Send", **typed)
        again = case.children.get()
        assert (again.kind, again.state, again.values["nif"]) == (instead, "requested", nif(700))
        assert not fresh(case).needs_us

    def test_a_rejected_one_is_corrected_and_sent_again(self, desk, clerk):
        case = desk.hear(filed(desk, "A3", p1="3,464"), rejection("02", "57"))
        page = clerk.get(case)
        assert "Ask the customer for the installation's technical paper" in page.text
        page.follow("Correct and send again").press("Send", paper_code="CIE-2")
        sent = desk.sent(desk.deliver(Case.objects.latest("pk")), "Alta")
        assert (sent.text("CodigoCie"), sent.text("Potencia"), fresh(case).corrected) == (
            "CIE-2",
            "3464",
            True,
        )


def test_changing_the_contract_starts_from_what_is_in_force_and_says_what_it_will_be(desk, clerk):
    page = clerk.get(desk.supply()).follow("Change the contract").press("Send", change="terms")
    assert (
        "as a technical change (M1)" in page.text and "already has this tariff and these powers" in page.text
    )
    page.press("Send", p2="3,3", seen=[])
    assert desk.sent(desk.deliver(Case.objects.get()), "ModificacionDeATR").texts("Potencia") == [
        "4600",
        "3300",
    ]


@pytest.fixture
def run(desk, tmp_path):
    def run(process, *lines):
        path = tmp_path / "lista.csv"
        path.write_text("\n".join(lines))
        output = io.StringIO()
        try:
            call_command("import_requests", process, path, "--submit", stdout=output, stderr=output)
        except SystemExit:
            output.write("failed")
        return output.getvalue()

    return run


def asked(*names):
    return [
        tuple(case.values.get(name) for name in names)
        for case in Case.objects.filter(state="requested").order_by("pk")
    ]


class TestLists:
    def test_switches(self, desk, run):
        said = run(
            "C1",
            "CUPS;NIF;Nombre;Apellido1;Razón social;Consentimiento;Teléfono;Fecha;Distribuidora",
            f"{cups(1)};{nif(1)};Ana;Ejemplo;;21/12/2026;600000001;;",
            f"{cups(2, '5555')};B00000000;;;Sol SL;18/12/2026;;lectura;",
            f"{cups(3)};{nif(3)};Eva;Prueba;;;;;",
            f"{cups(4)};{nif(4)};;;;21/12/2026;;;",
            f"{cups(1)};{nif(1)};Ana;Ejemplo;;21/12/2026;600000001;;",
        )
        assert "Queued: 2. Left as drafts: 0. Already filed: 0. Bad rows: 3." in said
        assert "Row 4: consentimiento" in said and "Row 5: The holder has no name" in said
        assert asked("name", "next_reading") == [("Ana", False), ("Sol SL", True)]
        assert SupplyPoint.objects.get(cups=cups(2, "5555")).distributor.code_for("electricity") == "5555"

    def test_a_row_does_not_say_how_the_consent_was_given_and_a_form_does(self, desk, clerk, run):
        run("C1", "cups;nif;titular;consentimiento", f"{cups(1)};{nif(1)};Ana Ejemplo;21/12/2026")
        assert "How the consent was given" not in clerk.get(Case.objects.get()).text
        assert (
            "How the consent was given In person"
            in clerk.get(filed(desk, "C1", consent_channel="office")).text
        )

    def test_the_same_list_on_another_day_files_nothing_twice(self, desk, run):
        lines = ("cups;nif;titular;consentimiento", f"{cups(1)};{nif(1)};Ana Ejemplo;21/12/2026")
        run("C1", *lines)
        desk.travel("2026-12-22")
        assert "Already filed: 1" in run("C1", *lines)
        desk.hear(desk.deliver(Case.objects.get()), activated("C1"))
        assert "Already filed: 1" in run("C1", *lines) and Case.objects.count() == 1

    def test_nor_does_a_list_of_changes_once_they_are_activated(self, desk, run):
        lines = ("cups;potencia_p1;potencia_p2", f"{desk.supply().cups};3,3;3,3")
        run("M1", *lines)
        desk.travel("2026-12-22")
        desk.hear(desk.deliver(Case.objects.get()), activated(CHANGE, watts=(3300, 3300)))
        assert "Already filed: 1" in run("M1", *lines) and Case.objects.count() == 1

    def test_switches_with_changes_and_new_supplies(self, desk, run):
        header = "cups;nif;nombre;apellido1;telefono;consentimiento;tramite;"
        header += "tarifa;potencia_p1;potencia_p2;potencia_p3;cnae;cie"
        person = "Ana;Ejemplo;600000001;21/12/2026"
        said = run(
            "C2",
            header,
            f"{cups(1)};{nif(1)};{person};Subrogación;;;;;;",
            f"{cups(2)};{nif(2)};{person};;;3,3;3,3;0;;",
            f"{cups(3)};{nif(3)};{person};;;;;;;",
            f"{cups(4)};{nif(4)};{person};;2.0TD;3,3;3,3;3,3;;",
            f"{cups(5)};{nif(5)};{person};;3.0TD;20;20;;;",
        )
        assert "file it as a C1" in said and "2.0TD has two powers" in said and "3.0TD has six powers" in said
        said = run(
            "A3",
            header,
            f"{cups(6)};{nif(6)};{person};;;4,6;4,6;;9820;CIE-1",
            f"{cups(7)};{nif(7)};{person};;;4,6;4,6;;9820;",
        )
        assert "Queued: 1. Left as drafts: 1." in said
        assert asked("change", "transfer", "tariff") == [
            ("holder", "S", None),
            ("terms", None, "018"),
            ("new", None, "018"),
        ]

    def test_changes_of_contract(self, desk, run):
        supplies = [desk.supply() for _each in range(7)]
        rows = [
            ";;3,3;;;;;",
            f"T;2.0TD;4,6;4,6;{nif(50)};Eva;Prueba;600000050",
            f"A;;;;{nif(3)};;;622222222",
            f";;3,3;3,3;{nif(51)};Eva;Prueba;",
            ";3.0TD;;;;;;",
            "X;;;;;;;",
            ";;;;;;;",
        ]
        header = "cups;tramite;tarifa;potencia_p1;potencia_p2;nif;nombre;apellido1;telefono"
        said = run(
            "M1", header, *(f"{supply.cups};{row}" for supply, row in zip(supplies, rows, strict=True))
        )
        assert asked("change", "p1", "p2") == [
            ("terms", "3.3", "4.6"),
            ("holder", None, None),
            ("contact", None, None),
        ]
        for cause in (
            "write T or S here",
            "needs all its powers",
            "one of these: T, S, A, C, P",
            "Nothing changes",
        ):
            assert cause in said
        output = io.StringIO()
        call_command("export_cases", stdout=output)
        assert {case["process"] for case in json.loads(output.getvalue())} == {"M1"}

    def test_withdrawals(self, desk, run):
        switch = won(desk)
        said = run("E1", "cups;codigo_solicitud", f"{switch.cups};", f"{desk.supply().cups};")
        assert asked("original") == [(switch.code,)] and "no activated request" in said

    def test_each_has_its_upload_page_and_template(self, desk, clerk):
        supply = desk.supply()
        clerk.get("/import/M1/").press(
            "Check the rows", file=upload("m1.csv", f"cups;potencia_p1\n{supply.cups};3,3")
        )
        assert "New tariff or powers" in clerk.get(desk.work()).text
        for process in ("C1", "C2", "A3", "E1", CHANGE):
            assert "cups" in clerk.get(f"/import/{process}/").text


class TestPrograms:
    ROW = {
        "cups": NEW_CUPS,
        "nif": nif(700),
        "nombre": "Eva",
        "apellido1": "Prueba",
        "consentimiento": "2026-12-21",
    }

    def test_a_switch_is_filed_by_its_columns_and_a_refused_one_leaves_nothing(self, desk):
        program = api.Program()
        assert api.findings(program.file("C1", **self.ROW | {"nif": "99000700A"})) == {"36": "refuse"}
        assert program.file("C1", dry_run=True, **self.ROW).status_code == 200
        assert not SupplyPoint.objects.exists()
        answer = program.file("C1", **self.ROW, even_if_cut=True).json()
        assert (answer["process"], answer["state"], answer["fields"]["consentimiento"]) == (
            "C1",
            "requested",
            "2026-12-21",
        )

    def test_an_m1_is_of_the_kind_that_its_fields_show(self, desk):
        program = api.Program()
        change = api.case_of(program.file("M1", cups=desk.supply().cups, potencia_p1=3.3))
        supply = desk.supply()
        solar = {"kind": "12", "subsection": "21", "power1": 4, "installation1": "01"}
        certificate = {"url": link("10")["url"], "type": "10"}
        joining = api.case_of(
            program.file("M1", cups=supply.cups, cau=f"{supply.cups}A000", certificate=certificate, **solar)
        )
        assert (change.kind, joining.kind) == (CHANGE, "M1")

    def test_a_withdrawal_is_an_action_of_its_request(self, desk):
        change = changed(desk, desk.supply())
        assert api.case_of(api.Program().act(change, "withdraw", submit=True)).parent == change
