import io

import pytest
from django.core.management import call_command

from claims.r1 import _subtypes as subtypes
from portal.cases.models import Case, Document
from portal.demo.scripts import rejection
from tests.support.desk import nif, undone
from tests.support.pages import Visitor, upload
from tests.support.replies import CLAIM

IBAN = "ES9121000418450200051332"
TYPED = {
    "comments": "Texto.",
    "nif": nif(1),
    "name": "Iñigo",
    "phone": "600000001",
    "contact": "Ana",
    "request_code": "202612210001",
    "earlier_claim": "202612210002",
    "invoice": "F-1",
    "iban": IBAN,
    "start_date": "01/11/2026",
    "end_date": "30/11/2026",
    "incident_date": "02/12/2026",
    "reading_date": "03/12/2026",
    "periods": "9",
    "reading1": "1200",
    "amount": "1.500,25",
    "connection_file": "A-1",
    "fraud_file": "X-1",
    "place": "Poste",
    "province": "28",
    "municipality": "28079",
    "self_consumption": ["01"],
    "cau": "ES1234000000000001JN0FA000",
}


def test_the_schema_offers_72_subtypes(desk):
    assert len(subtypes.offered(desk.rules)) == 72


@pytest.mark.parametrize("kind", ["01", "02", "03", "04", "05", "06", "07"])
def test_each_subtype_is_filed_with_its_minimum_fields_alone_and_needs_them_all(desk, clerk, kind):
    supply = desk.supply()
    assert {subtype.type for subtype in subtypes.offered(desk.rules).values()} == {
        f"0{n}" for n in range(1, 8)
    }
    for code, subtype in subtypes.offered(desk.rules).items():
        if subtype.type != kind:
            continue
        fields = desk.form("R1", None, subtype=code).fields
        known = TYPED | {"cups": supply.cups}
        values = {name: known.get(name) or fields[name].choices[1][0] for name in subtype.minimum}
        values |= {"enquiry": "02"} if "enquiry" in values else {}
        values |= {"subtype": code} | ({} if "cups" in values else {"distributor": desk.distributor.pk})
        for name in subtype.minimum:
            assert name in desk.form("R1", None, **values | {name: ""}).errors, (code, name)
        with undone():
            clerk.client.post(
                f"/new/R1/?subtype={code}", values | {"seen": "G3", "consent": "De otro sistema."}
            )
            sent = desk.sent(Case.objects.get(topic=code), "ReclamacionPeticion")
            assert (sent.text("Tipo"), sent.text("Subtipo"), sent.text("CUPS")) == (
                kind,
                code,
                values.get("cups", ""),
            )
            written = {(item.text or "").strip() for item in sent.element.iter()}
            as_typed = {
                text
                for name, text in values.items()
                if name in known
                and "date" not in name
                and name not in ("amount", "reading1", "self_consumption")
            }
            assert as_typed <= written, code


@pytest.mark.parametrize(
    ("typed", "found"), [("9", "009"), ("LECTURA factúrada", "009"), ("retraso anulac", "074")]
)
def test_a_subtype_is_found_by_words_or_code(desk, typed, found):
    assert found in [subtype.code for subtype in subtypes.matching(typed, desk.rules)][:3]


def test_repeated_details_readings_and_another_claimant_are_sent(desk):
    values = CLAIM | {"invoice__2": "F-2", "periods": "9", "reading1": "1.200", "reading3": "80,5"}
    values |= {"claimant": "02", "claimant_nif": nif(9), "claimant_name": "Eva", "claimant_surname": "Paz"}
    sent = desk.sent(desk.file("R1", desk.supply(), **values), "ReclamacionPeticion")
    assert sent.texts("NumFacturaATR") == ["F-1", "F-2"]
    assert (sent.texts("CodigoPeriodoDH"), sent.texts("LecturaPropuesta")) == (["91", "93"], ["1200", "80.5"])
    assert (sent.text("Cliente/Identificador"), sent.text("Reclamante/Identificador")) == (nif(1), nif(9))


def test_a_draft_shows_its_amount_as_it_was_meant(desk, clerk):
    draft = desk.draft("R1", desk.supply(), amount="1.500,25", **CLAIM)
    clerk.get(draft).follow("Edit").press("Send")
    assert desk.sent(draft, "ReclamacionPeticion").text("ImporteReclamado") == "1500.25"


@pytest.mark.parametrize(
    ("changes", "found"),
    [
        ({}, {}),
        ({"nif": nif(9)}, {"03": "refuse"}),
        ({"nif": "12345678A"}, {"03": "refuse", "36": "refuse"}),
        ({"request_code": "202601010001"}, {"G3": "confirm"}),
        ({"iban": IBAN[:-1] + "3"}, {"IBAN": "refuse"}),
    ],
)
def test_rejections_are_foreseen(desk, changes, found):
    assert desk.findings("R1", desk.supply(), **CLAIM | changes) == found


def test_an_identical_claim_is_refused_unless_its_origin_differs_or_the_first_was_rejected(desk):
    first = desk.file("R1", desk.supply(), **CLAIM)
    assert desk.findings("R1", first.supply, **CLAIM) == {"84": "refuse"}
    assert desk.findings("R1", first.supply, **CLAIM, claimant="06") == {}
    desk.hear(first, rejection("02", "99", schema="RechazoReclamacion"))
    assert desk.findings("R1", first.supply, **CLAIM) == {}


def test_claims_are_imported_from_a_spreadsheet(desk, tmp_path):
    rows = (
        f"cups;subtipo;num_factura;comentarios\n{desk.supply().cups};9;F-1;Mal\n{desk.supply().cups};9;;Mal"
    )
    (tmp_path / "r1.csv").write_text(rows)
    errors = io.StringIO()
    with pytest.raises(SystemExit, match="1"):
        call_command("import_requests", "R1", tmp_path / "r1.csv", stdout=io.StringIO(), stderr=errors)
    assert "Row 3: num_factura: This field is required." in errors.getvalue()
    assert (Case.objects.get().topic, Case.objects.get().state) == ("009", "draft")


@pytest.fixture
def form(desk, clerk):
    return clerk.get(f"/new/R1/?supply={desk.supply().pk}&subtype=009")


def test_an_upload_is_served_from_a_link_that_expires_and_can_be_revoked(desk, clerk, form):
    page = form.press("Send", document1_file=upload("factura ñ.pdf", b"%PDF-1"), **CLAIM)
    link = desk.sent(Case.objects.get(), "ReclamacionPeticion").text("DireccionUrl")
    path = link.removeprefix("https://atr.example.com")
    served = Visitor().get(path)
    assert served.content == b"%PDF-1" and served.response["Content-Disposition"].startswith("attachment")
    assert Visitor().get(path.replace("/d/", "/d/x")).status == 404
    desk.travel("2027-03-22")
    assert Visitor().get(path).status == 404
    desk.travel("2026-12-21")
    page.press("Revoke the link")
    assert Visitor().get(path).status == 404


def test_an_upload_survives_an_error_in_another_field(desk, form):
    form.press("Send", document1_file=upload("f.pdf", b"%PDF-1")).press("Send", **CLAIM)
    assert Document.objects.get().case.state == "requested"


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"document1_file": ("a.exe", b"MZ")}, "This kind of file is not accepted"),
        ({"document1_file": ("a.pdf", b"<html>")}, "not what its name says"),
        ({"document1_url": "javascript:alert(1)"}, "A link starts with http"),
    ],
)
def test_a_bad_document_is_refused_beside_its_field(form, fields, error):
    fields = {name: upload(*value) if isinstance(value, tuple) else value for name, value in fields.items()}
    assert error in form.press("Send", **fields, **CLAIM).text and not Case.objects.exists()


def test_without_a_public_address_the_form_says_what_is_missing(form, settings):
    settings.PUBLIC_URL = ""
    assert (
        "must set the portal's public address"
        in form.press("Send", document1_file=upload("f.pdf", b"%PDF")).text
    )
