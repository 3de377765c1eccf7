"""Rejections 11, 87 and 88, the file number of subtype 076, and who claims in a list."""

import pytest

from portal.cases.models import Case
from portal.demo.scripts import Reply
from tests.support.contracts import activation
from tests.support.debts import run_with_file
from tests.support.desk import fresh, nif
from tests.support.replies import CLAIM


def invoiced(desk, supply, number, curve="01"):
    general = {
        "DatosGeneralesFactura": {"CodigoFiscalFactura": number},
        "DatosFacturaATR": {"IndicativoCurvaCarga": curve},
    }
    body = {"Facturas": {"FacturaATR": {"DatosGeneralesFacturaATR": general}}}
    desk.arrives(Reply("Facturacion", "01", body), supply, "F1")


class TestASupplyThatIsNotOurs:
    @pytest.fixture
    def left(self, desk):
        supply = desk.supply()
        desk.arrives(activation("C1-06", "2026-12-10"), supply)
        return fresh(supply)

    @pytest.mark.parametrize(("day", "level"), [("09/12/2026", "warn"), ("15/12/2026", "refuse")])
    def test_its_dates_say_whether_it_is_about_our_time(self, desk, left, day, level):
        outage = {"subtype": "022", "start_date": day, "end_date": day, "comments": "Sin luz."}
        assert desk.findings("R1", left, **outage) == {"11": level}

    def test_without_dates_a_person_says_unless_we_hold_the_invoice(self, desk, left):
        assert desk.findings("R1", left, **CLAIM) == {"11": "confirm"}
        invoiced(desk, left, "F-1")
        assert desk.findings("R1", left, **CLAIM) == {"11": "warn"}

    def test_one_that_never_was_is_refused(self, desk):
        assert desk.findings("R1", desk.supply(status="prospect"), **CLAIM) == {"11": "refuse"}

    def test_some_subtypes_are_about_just_that(self, desk, left):
        assert desk.findings("R1", left, **CLAIM | {"subtype": "007"}) == {}

    def test_a_claim_in_the_outbox_is_stopped_when_the_supply_leaves(self, desk):
        claim = desk.queue("R1", desk.supply(), **CLAIM)
        desk.arrives(activation("C1-06", "2026-12-10"), claim.supply)
        assert fresh(claim).held


class TestInvoices:
    def test_nothing_is_said_while_we_hold_none(self, desk):
        assert desk.findings("R1", desk.supply(), **CLAIM | {"subtype": "047"}) == {}

    def test_an_unknown_number_needs_a_reason_and_the_likely_one_is_named(self, desk):
        supply = desk.supply()
        for number in ("F-1", "F-2"):
            invoiced(desk, supply, number)
        assert desk.findings("R1", supply, **CLAIM) == {}
        assert desk.findings("R1", supply, **CLAIM | {"invoice__2": "f 2"}) == {"87": "confirm"}
        assert "such as F-2, or" in desk.said

    @pytest.mark.parametrize(
        ("subtype", "curve", "found"), [("047", "01", {}), ("047", "02", {"88": "refuse"}), ("009", "02", {})]
    )
    def test_a_load_curve_that_does_not_exist_cannot_be_worked_out_again(self, desk, subtype, curve, found):
        supply = desk.supply()
        invoiced(desk, supply, "F-1", curve)
        assert desk.findings("R1", supply, **CLAIM | {"subtype": subtype}) == found


@pytest.mark.parametrize(("enquiry", "errors"), [("01", []), ("02", ["connection_file"]), ("03", [])])
def test_an_enquiry_needs_a_file_number_only_if_it_is_about_a_connection(desk, enquiry, errors):
    values = {"subtype": "076", "enquiry": enquiry, "comments": "¿Cómo va?"}
    supply = desk.supply()
    assert list(desk.form("R1", supply, **values).errors) == errors
    assert errors or desk.queue("R1", supply, **values).state == "requested"


class TestTheClaimantInAList:
    @pytest.fixture
    def file(self, desk, tmp_path):
        def run(titles, cells):
            rows = [
                f"cups;subtipo;num_factura;comentarios;{titles}",
                f"{desk.supply().cups};9;F-1;Mal.;{cells}",
            ]
            return run_with_file(tmp_path, "import_requests", "R1", "--submit", rows=rows)

        return run

    def sent(self, desk, *paths):
        return [desk.sent(Case.objects.get(), "ReclamacionPeticion").text(path) for path in paths]

    @pytest.mark.parametrize(("cell", "code"), [("", "01"), ("6", "06"), ("Comercializadora", "06")])
    def test_it_is_the_holder_unless_the_row_says(self, desk, file, cell, code):
        file("reclamante", cell)
        assert self.sent(desk, "TipoReclamante") == [code]
        assert Case.objects.get().owes_customer == (code == "01")

    @pytest.mark.parametrize("suffix", ["_reclamante", ""])
    def test_a_third_party_is_named_beside_the_holder(self, desk, clerk, file, suffix):
        file(f"reclamante;nif{suffix};nombre{suffix};apellido1{suffix}", f"08;{nif(50)};Eva;Prueba")
        paths = ("TipoReclamante", "IdReclamante/Identificador", "IdCliente/Identificador")
        assert self.sent(desk, *paths) == ["08", nif(50), nif(1)]
        assert "Whom to answer Eva Prueba" in clerk.get(Case.objects.get()).text

    @pytest.mark.parametrize(
        ("titles", "cells", "cause"),
        [
            ("reclamante", "03", "nif_reclamante:"),
            ("reclamante", "vecino", "reclamante: “VECINO” is none of these"),
            ("nif_reclamante", nif(50), "reclamante: say what the claimant is"),
        ],
    )
    def test_a_row_that_leaves_it_unclear_says_what_is_missing(self, file, titles, cells, cause):
        assert cause in file(titles, cells) and not Case.objects.exists()
