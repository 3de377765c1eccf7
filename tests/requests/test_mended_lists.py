"""A list that is uploaded again finds the requests and the drafts that it has already made."""

import pytest

from portal.cases.models import Case
from portal.supplies.models import SupplyPoint
from tests.support.debts import cut_off, run_with_file
from tests.support.desk import fresh, nif
from tests.support.pages import upload
from tests.support.replies import CLAIM, r1_closed


@pytest.fixture
def file(desk, tmp_path):
    def run(*rows, process="B1", submit=True):
        return run_with_file(tmp_path, "import_requests", process, *["--submit"] * submit, rows=rows)

    return run


def states():
    return list(Case.objects.order_by("pk").values_list("state", flat=True))


def test_mending_one_row_leaves_no_stray_draft(desk, file):
    first, second, third = (desk.supply().cups for _each in range(3))
    file("cups;motivo", f"{first};03", f"{second};03", f"{third};33")
    said = file("cups;motivo", f"{first};03", f"{second};03", f"{third};03")
    assert states() == ["requested"] * 3
    assert said.count("which is under way") == 2 and "Already filed: 2." in said


def test_a_row_that_differs_from_its_request_says_that_it_changes_nothing(desk, file):
    case = cut_off(desk)
    assert "The row differs from it" in file("cups;motivo;fecha", f"{case.cups};03;12/01/2027")
    assert states() == ["suspended"]


def test_a_row_updates_its_draft_even_days_later(desk, file):
    cups = desk.supply().cups
    file("cups;motivo;fecha;nif", f"{cups};03;25/12/2026;{nif(50)}")
    desk.travel("2026-12-28")
    file("cups;motivo;fecha;nif", f"{cups};04;;{nif(1)}")
    case = Case.objects.get()
    assert (case.state, case.topic, case.requested_date, case.values["debtor"]) == (
        "requested",
        "04",
        None,
        nif(1),
    )


def test_what_a_clerk_wrote_and_the_row_does_not_give_is_kept(desk, file):
    draft = desk.draft("B1", desk.supply(), motive="01", phone="600000055", comments="Portal B")
    file("cups;motivo;fecha;comentarios", f"{draft.cups};01;12/01/2027;", submit=False)
    values = Case.objects.get().values
    assert (values["day"], values["phone"], values["comments"]) == ("2027-01-12", "600000055", "Portal B")


@pytest.mark.parametrize("change", ["debt", "holder"])
def test_a_row_inherits_no_dates_of_another_debt(desk, file, change):
    dates = {"demand_date": "01/09/2026", "final_notice_date": "01/10/2026"}
    supply = desk.draft("B1", desk.supply(main_home=True), motive="03", debt="F-1", **dates).supply
    if change == "holder":
        supply.customer = desk.supply().customer
        supply.save()
    desk.set(demand_dates_required=True)
    said = file("cups;motivo;referencia", f"{supply.cups};03;{'F-2' if change == 'debt' else ''}")
    assert "date of the payment demand" in said and states() == ["draft"]


def test_a_list_of_debts_does_not_overwrite_a_customers_termination(desk, file):
    cups = desk.supply().cups
    file("cups;motivo", f"{cups};01", submit=False)
    file("cups;motivo", f"{cups};03", submit=False)
    assert sorted(Case.objects.values_list("topic", flat=True)) == ["01", "03"]


def test_a_row_given_twice_leaves_one_request(desk, file):
    cups = desk.supply().cups
    assert "Row 3: Row 2 already asks for this" in file("cups;motivo", f"{cups};03", f"{cups};03")
    assert states() == ["requested"]


def test_a_refused_row_does_not_stand_in_the_way_of_a_good_one(desk, file):
    cups = desk.supply().cups
    file("cups;motivo;nif", f"{cups};03;{nif(50)}", f"{cups};03;{nif(1)}")
    assert states() == ["draft", "requested"]


def test_a_list_does_not_undo_a_clerks_cancellation(desk, file):
    first, second = desk.supply().cups, desk.supply().cups
    file("cups;motivo", f"{first};03")
    desk.do(Case.objects.get(), "request_cancellation")
    assert "was cancelled on 21/12/2026" in file("cups;motivo", f"{first};03", f"{second};03")
    assert states() == ["cancelled", "draft", "requested"]


class TestClaims:
    HEADER = "cups;subtipo;num_factura;comentarios;nif"

    def test_one_that_is_filed_or_closed_is_reported_and_another_is_filed(self, desk, file):
        claim = desk.hear(desk.file("R1", desk.supply(), **CLAIM), r1_closed())
        rows = [f"{claim.cups};009;{invoice};{CLAIM['comments']};" for invoice in ("F-1", "F-2")]
        assert f"Already filed as {claim.code}" in file(self.HEADER, *rows, process="R1")
        assert states() == ["closed", "requested"]

    def test_a_mended_row_updates_its_draft(self, desk, file):
        cups = desk.supply().cups
        file(self.HEADER, f"{cups};009;F-1;Mal leído.;{nif(50)}", process="R1")
        file(self.HEADER, f"{cups};009;F-1;Mal leído.;{nif(1)}", process="R1")
        assert states() == ["requested"]

    def test_another_persons_claim_without_a_cups_overwrites_no_draft(self, desk, file):
        header = "subtipo;distribuidora;nif;nombre;apellido1;telefono;expediente_acometida;comentarios"
        for number in (1, 2):
            file(
                header,
                f"018;1234;{nif(number)};Ana;Prueba;600000001;E-{number};Caro.",
                process="R1",
                submit=False,
            )
        assert states() == ["draft", "draft"]

    def test_a_claim_about_another_invoice_overwrites_no_draft(self, desk, file):
        cups = desk.supply().cups
        for invoice in ("F-1", "F-2"):
            file(self.HEADER, f"{cups};009;{invoice};Mal leído.;", process="R1", submit=False)
        assert sorted(case.values["invoice"] for case in Case.objects.all()) == ["F-1", "F-2"]


def test_the_page_shows_each_row_links_to_the_cases_and_discards_the_refused_drafts(desk, clerk):
    unrelated = desk.draft("B1", desk.supply(essential=True), motive="03")
    good, refused, mended = desk.supply(), desk.supply(essential=True), desk.supply(vulnerable=True)
    rows = ["cups;motivo;fecha", f"{good.cups};3;12/01/2027", f"{refused.cups};4;", f"{mended.cups};3;"]
    clerk.post("/import/B1/", file=upload("cortes.csv", "\n".join(rows)))
    preview = clerk.get(desk.work())
    assert f"Iñigo Ejemplo ({nif(2)}) 03 · Corte de suministro 12/01/2027" in preview.text
    assert "04 · Baja por impago As soon as possible" in preview.text

    preview.press("File them, and send")
    result = clerk.get(desk.work())
    listed = result.follow("See its cases").text
    assert (
        all(supply.cases.get().code in listed for supply in (good, refused)) and unrelated.code not in listed
    )

    SupplyPoint.objects.filter(pk=mended.pk).update(vulnerable=False)
    result.press("Discard the refused drafts (2)")
    assert "Drafts discarded: 1." in clerk.get(desk.work()).text
    assert [supply.cases.get().state for supply in (good, refused, mended)] == [
        "requested",
        "discarded",
        "draft",
    ]
    assert fresh(unrelated).state == "draft"


def test_the_preview_of_a_long_list_shows_its_last_row_too(desk, clerk):
    rows = ["cups;motivo", *(f"fila{number};03" for number in range(700))]
    clerk.post("/import/B1/", file=upload("cortes.csv", "\n".join(rows)))
    assert "fila699" in clerk.get(desk.work(), page=2).text
