import io

from portal.contracts.importing import import_supplies
from portal.phrases import say
from portal.supplies.models import SupplyPoint
from tests.support.desk import cups, fresh, nif, warnings
from tests.support.pages import upload
from tests.support.replies import d1

HEADER = "CUPS;NIF;Nombre;Apellido1;Distribuidora;Tarifa;Potencia P1;Esencial;Color\n"


def run(*rows):
    return import_supplies(io.BytesIO((HEADER + "\n".join(rows)).encode("cp1252")))


def test_a_row_creates_the_customer_the_supply_and_a_manual_distributor(desk):
    result = run(f"{cups(1, '0031')};1234567L;Iñigo;Peña;23;2.0TD;4,6;sí;azul")
    supply = SupplyPoint.objects.get()
    assert (supply.customer.nif, supply.customer.name) == ("01234567L", "Iñigo Peña")
    assert (supply.tariff, supply.power_p1, supply.essential) == ("018", 4600, True)
    assert (supply.distributor.channel, supply.distributor.codes.get().code) == ("manual", "0023")
    assert [say(note) for note in result.notes] == [
        "Ignored columns: Color.",
        "New distributors, with the manual channel: Distribuidora 0023.",
    ]


def test_two_names_for_one_nif_are_pointed_out(desk):
    result = run(f"{cups(1)};{nif(1)};Ana;Peña;;;;;", f"{cups(2)};{nif(1)};Eva;Paz;;;;;")
    assert "another name, and the last one is kept: row 3" in say(result.notes[-1])


def test_importing_again_updates_and_a_blank_cell_changes_nothing(desk):
    run(f"{cups(1)};{nif(1)};Ana;Peña;;2.0TD;4,6;sí;")
    result = run(f"{cups(1)[:20]};{nif(1)};Ana;Peña;;;5,75;;")
    supply = SupplyPoint.objects.get()
    assert (result.created, result.updated) == (0, 1)
    assert (supply.cups, supply.tariff, supply.power_p1, supply.essential) == (cups(1), "018", 5750, True)


def test_bad_rows_are_named_and_the_good_ones_are_kept(desk):
    result = run(
        f"{cups(1)[:18]}AA;{nif(1)};Ana;Peña;;;;;",
        f"{cups(2)};{nif(2)};Ana;Peña;;;4.600;;",
        f"{cups(3)};{nif(3)};Ana;Peña;;;;;",
        f"{cups(3)};{nif(4)};Eva;Peña;;;;;",
        f"{cups(5)};{nif(5)};;;;;;;",
    )
    causes = {row.number: say(cause) for row, cause in result.bad_rows}
    assert list(causes) == [2, 3, 5, 6]
    assert "control letters" in causes[2] and "ambiguous" in causes[3] and "also in row 4" in causes[5]
    assert SupplyPoint.objects.get().cups == cups(3)


def test_a_notice_that_came_first_finds_its_supply(desk):
    case = desk.arrives(d1(SupplyPoint(cups=cups(7))), SupplyPoint(cups=cups(7)))
    assert "not among our supply points" in warnings(case)
    run(f"{cups(7)};{nif(7)};Ana;Peña;;;;;")
    assert (fresh(case).supply.cups, warnings(case)) == (cups(7), "")


def test_the_upload_page_reports_each_bad_row_and_offers_them_to_mend(desk, clerk):
    rows = f"{HEADER}{cups(1)};{nif(1)};Ana;Peña;;;;;\n{cups(2)};{nif(2)};Eva;Peña;;9.9;;;"
    clerk.post("/import/supplies/", file=upload("clientes.csv", rows))
    page = clerk.get(desk.work())
    assert "created: 1" in page.text and "“9.9” is not a known tariff" in page.text
    again = import_supplies(io.BytesIO(page.follow("Download").content))
    assert [row.values["cups"] for row, _cause in again.bad_rows] == [cups(2)]
