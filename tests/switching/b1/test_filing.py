import io

import openpyxl

from portal.cases.models import Case
from portal.demo.scripts import rejection
from tests.support.desk import cups, fresh, nif
from tests.support.pages import upload


def form_for(clerk, supply):
    return clerk.get(supply).follow("Termination or cut (B1)")


def test_the_form_sends_what_the_supply_point_knows_and_a_double_click_files_once(desk, clerk):
    desk.set(code_prefix="55")
    form = form_for(clerk, desk.supply())
    for _click in range(2):
        form.press("Send", motive="01", day="12/01/2027", comments="<b>Llamar</b> & avisar")
    case = Case.objects.get()
    sent = desk.sent(case, "BajaSuspension")
    assert case.code == sent.text("CodigoDeSolicitud") == "552612210001"
    names = ("Motivo", "IndActivacion", "FechaPrevistaAccion", "Identificador", "Numero", "Comentarios")
    assert list(map(sent.text, names)) == [
        "01",
        "F",
        "2027-01-12",
        nif(1),
        "600000001",
        "<b>Llamar</b> & avisar",
    ]


def test_the_form_says_what_will_happen_and_what_is_mistyped_while_it_is_filled_in(desk, clerk):
    def preview(**values):
        url = f"/new/B1/?supply={supply.pk}"
        return clerk.client.post(url, values, headers={"HX-Request": "true"}).content.decode()

    supply = desk.supply()
    assert "respects the notice of 15 working days is 14/01/2027" in preview(motive="02")
    assert "Write a date that exists" in preview(motive="02", day="31/02/2027")
    assert not Case.objects.exists()


def test_a_draft_is_edited_and_discarded(desk, clerk):
    page = form_for(clerk, desk.supply()).press("Save as a draft", motive="01")
    page = page.follow("Edit").press("Save as a draft", motive="02")
    assert Case.objects.get().topic == "02"
    page.follow("Discard").press("Discard")
    assert (Case.objects.get().state, Case.objects.get().messages.count()) == ("discarded", 0)


def test_a_rejection_is_explained_and_offers_a_corrected_copy(desk, clerk):
    case = desk.hear(desk.file("B1", desk.supply(), motive="01", comments="Portal B"), rejection("02", "58"))
    page = clerk.get(case)
    assert "58 · Falta teléfono de contacto" in page.text and "Send it again with a phone" in page.text
    page.follow("Correct and send again").press("Send", phone="600000005")
    sent = desk.sent(Case.objects.latest("pk"), "BajaSuspension")
    assert (sent.text("Comentarios"), sent.text("Numero")) == ("Portal B", "600000005")
    assert sent.text("CodigoDeSolicitud") != case.code and not fresh(case).needs_us


def test_a_spreadsheet_is_previewed_and_then_filed_once(desk, clerk):
    good, essential = desk.supply(), desk.supply(essential=True)
    rows = [
        "CUPS;Motivo;Fecha",
        f"{good.cups};3;",
        f"{essential.cups};3;",
        f"{cups(9)};1;",
        f"{good.cups};1;32/1/27",
    ]
    clerk.post("/import/B1/", file=upload("bajas.csv", "\n".join(rows)))
    preview = clerk.get(desk.work())
    assert "Ready: 1. Need a confirmation: 0. Would be rejected: 1. Bad rows: 2." in preview.text
    assert not Case.objects.exists()
    bad = list(openpyxl.load_workbook(io.BytesIO(preview.follow("Download").content)).active.values)[1:]
    assert [row[3] for row in bad] == [3, 4, 5]
    assert "essential" in bad[0][4] and "not one of our" in bad[1][4] and "not a date" in bad[2][4]
    for _twice in range(2):
        preview.press("File them, and send")
        desk.work()
    assert dict(Case.objects.values_list("cups", "state")) == {
        good.cups: "requested",
        essential.cups: "draft",
    }
