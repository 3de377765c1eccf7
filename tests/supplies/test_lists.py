"""Lists as billing systems and the SIPS write them."""

import io
import zipfile
from datetime import date
from xml.sax.saxutils import escape

import pytest
import xlwt

from portal.contracts.importing import import_supplies
from portal.phrases import say
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.sheets import BadSheet
from tests.support.contracts import CUPS, HOLDER, exported, list_text, listed, run_list

COMPANY = "B12345674"


def imported(header, row, nif=HOLDER):
    result = run_list(f"CUPS;NIF;{header}\n{CUPS};{nif};{row}")
    assert [say(cause) for _row, cause in result.bad_rows] == []
    return SupplyPoint.objects.get()


def cause(**cells):
    [(_row, found)] = run_list(list_text(cells)).bad_rows
    assert not Customer.objects.exists()
    return say(found)


@pytest.mark.parametrize(
    ("header", "row", "parts", "is_guess"),
    [
        ("Titular", "Ana Paz", ("Ana", "Paz", ""), False),
        ("Titular", "Ana Paz Soler", ("Ana", "Paz", "Soler"), True),
        ("Titular", "José Luis Paz", ("José Luis", "Paz", ""), True),
        ("Cliente", "María del Carmen de la Fuente Paz", ("María del Carmen", "de la Fuente", "Paz"), True),
        ("Titular", "PAZ SOLER, ANA MARÍA", ("ANA MARÍA", "PAZ", "SOLER"), False),
        ("Apellidos y nombre", "PAZ SOLER ANA", ("ANA", "PAZ", "SOLER"), True),
        ("Nombre;Apellidos", "Ana Paz;", ("Ana", "Paz", ""), False),
        ("Nombre", "Ana Paz", ("Ana", "Paz", ""), False),
        ("Razón social", "Ana Paz Soler", ("Ana", "Paz", "Soler"), True),
        ("Nombre;Apellidos", "Ana María;San Martín Soler", ("Ana María", "San Martín", "Soler"), False),
        ("Nombre;Apellidos", "Ana;Paz Soler Mas", ("Ana", "Paz", "Soler Mas"), True),
        ("Titular;Nombre;Apellido1", "Otra Persona;Ana;Paz", ("Ana", "Paz", ""), False),
    ],
)
def test_a_persons_name_is_split_and_a_guess_is_marked(desk, header, row, parts, is_guess):
    customer = imported(header, row).customer
    assert (customer.name_parts, customer.name_is_guess) == (parts, is_guess)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Titular", "Horno Sol, SL"),
        ("Cliente;Nombre", "C-0012;Horno Sol, SL"),
        ("Nombre;Apellidos", "Horno;Sol, SL"),
    ],
)
def test_a_companys_name_is_never_split(desk, header, row):
    assert imported(header, row, nif=COMPANY).customer.name_parts == ("Horno Sol, SL", "", "")


def test_the_sips_columns_are_understood(desk):
    powers = ",".join(f"potenciasContratadasEnWP{period}" for period in range(1, 7))
    result = run_list(
        "codigoEmpresaDistribuidora,cups,idTitular,nombreTitular,apellido1Titular,apellido2Titular,"
        f"codigoTarifaATREnVigor,{powers},esViviendaHabitual,suministroEsencial\n"
        f"21,{CUPS},{HOLDER},Ana,Paz,Soler,018,3450,5750,0,0,0,0,1,02"
    )
    supply = SupplyPoint.objects.get()
    assert (supply.customer.name, supply.tariff, supply.powers) == (
        "Ana Paz Soler",
        "018",
        {1: 3450, 2: 5750},
    )
    assert (supply.main_home, supply.essential, supply.distributor.code_for("electricity")) == (
        True,
        True,
        "0021",
    )
    assert not any("Ignored" in say(note) for note in result.notes)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("P1;P2", "3,45;5,75"),
        ("Pot. P1 (kW);Pot. P2 (kW)", "3.45;5.75"),
        ("Potencia P1 (W);Potencia P2 (W)", "3450;5.750"),
        ("POTENCIA CONTRATADA 1;POTENCIA CONTRATADA 2", "3450 W;5,75 kW"),
        ("P1 (kWh);P2 (kWh);P1 (W);P2 (W);P3 (W)", "900;800;3450.0;5750;0"),
        ("Potencia P1;Potencia P2;P1;P2;P3", "3,45;5,75;0,12;0,08;0,05"),
    ],
)
def test_powers_are_read_in_their_own_unit(desk, header, row):
    supply = imported(f"Titular;Tarifa ATR;{header}", f"Ana Paz;2.0 TD;{row}")
    assert (supply.tariff, supply.powers) == ("018", {1: 3450, 2: 5750})


def six(tariff, *kilowatts):
    return {"tarifa": tariff} | {
        f"potencia_p{period}": each for period, each in enumerate(kilowatts, start=1)
    }


@pytest.mark.parametrize(
    ("cells", "why"),
    [
        ({"potencia_p1": "4600"}, "2.0TD allows up to 15 kW, not 4600 kW. Is the figure in watts?"),
        ({"potencia_p1": "15,001"}, "2.0TD allows up to 15 kW, not 15,001 kW."),
        ({"potencia_p3": "4,6"}, "2.0TD has two powers, and P3 is given."),
        ({"potencia_p2": "0"}, "2.0TD needs a power in P2, and it is zero."),
        (
            {"potencia_p1": "4,6 W", "potencia_p2": "4,6 W"},
            "5 W is too little for a supply. Is the figure in kW?",
        ),
        (six("3.0TD", "16", "16"), "3.0TD has six powers, and only 2 are given."),
        (six("3.0TD", *["15"] * 6), "3.0TD needs more than 15 kW in at least one period."),
        (six("3.0TD", *["16000"] * 6), "3.0TD allows up to 10000 kW, not 16000 kW. Is the figure in watts?"),
        (
            six("6.1TD", "90", "90", "80", "90", "90", "90"),
            "The powers of 6.1TD never decrease from P1 to P6, and P3 does.",
        ),
        ({"sector": "gas", "tarifa": "R1"}, "A gas supply has no contracted powers."),
    ],
)
def test_powers_that_the_tariff_cannot_have_are_a_bad_row_that_says_why(desk, cells, why):
    assert cause(**cells) == why


def test_the_limits_themselves_are_allowed_and_zeros_alone_say_nothing(desk):
    assert listed(potencia_p1="15").power_p1 == 15000
    assert listed(potencia_p1="0", potencia_p2="0").power_p1 == 15000
    assert listed(**six("3.0TD", *["1"] * 5, "15,001")).power_p6 == 15001


def test_powers_without_a_tariff_are_judged_by_the_stored_one(desk):
    listed()
    [(_row, found)] = run_list(list_text({"tarifa": "", "potencia_p1": "4600"})).bad_rows
    assert "Is the figure in watts?" in say(found)


def test_a_start_that_stands_for_no_date_says_nothing(desk):
    listed(fecha_alta="01/01/1900")
    assert exported("status", on="1999-01-01") == "active"


def test_a_gas_toll_tells_the_sector(desk):
    assert imported("Titular;Peaje", "Ana Paz;RL.2").sector == "gas"


@pytest.mark.parametrize(
    ("cell", "phone"),
    [
        ("600000001.0", "600000001"),
        ("600000001 / 910000002", "600000001"),
        ("600 00 00 01 - 910000002", "600 00 00 01"),
        ("600000001 910000002", "600000001"),
        ("123, 910000002", "910000002"),
        ("600000001 (hija)", "600000001"),
        ("+44 (0)20 7946 0001", "+44 20 7946 0001"),
        ("0", ""),
        ("-", ""),
    ],
)
def test_the_first_phone_that_can_be_called_is_kept(desk, cell, phone):
    assert listed(telefono=cell).customer.phone == phone


def test_a_second_phone_column_fills_in_and_a_bad_phone_is_still_a_bad_row(desk):
    assert "Enter a Spanish number" in cause(telefono="6000")
    assert imported("Titular;Teléfono;Móvil", "Ana Paz;;910000002").customer.phone == "910000002"


def test_the_first_of_two_addresses_is_kept(desk):
    assert listed(email="ana@example.com, eva@example.com").customer.email == "ana@example.com"


ROWS = [
    ["Clientes de diciembre"],
    [],
    ["CUPS", "NIF", "Titular", "Teléfono", "Tarifa", "P1", "P2", "Fecha de alta"],
    [CUPS, HOLDER, "Iñigo Peña", 600000001, "2.0TD", 3.45, 5.75, date(2020, 2, 1)],
    ["ES00", HOLDER, "Iñigo Peña"],
]


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Clientes")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            style = xlwt.easyxf(num_format_str="DD/MM/YYYY" if isinstance(value, date) else "General")
            sheet.write(number, column, value, style)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def ods_cell(value):
    if isinstance(value, date):
        return f'<table:table-cell office:value-type="date" office:date-value="{value}"/>'
    if isinstance(value, str):
        text = f"<text:p>{escape(value)}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
    return f'<table:table-cell office:value-type="float" office:value="{value}"/>'


def ods(rows, *, repeats=1):
    """With the million empty rows that LibreOffice writes after the last."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    row_start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    empty = '<table:table-cell table:number-columns-repeated="1000"/>'
    body = "".join(f"{row_start}{''.join(map(ods_cell, row))}{empty}</table:table-row>" for row in rows)
    body += f'<table:table-row table:number-rows-repeated="1048000">{empty}</table:table-row>'
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Clientes">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


@pytest.mark.parametrize("saved_as", [xls, ods])
def test_old_excel_and_libreoffice_files_are_read_with_their_own_row_numbers(desk, saved_as):
    result = import_supplies(io.BytesIO(saved_as(ROWS)))
    supply = SupplyPoint.objects.get()
    assert (supply.customer.name, supply.customer.phone) == ("Iñigo Peña", "600000001")
    assert (supply.powers, exported("status", on="2020-01-31")) == ({1: 3450, 2: 5750}, "prospect")
    assert [row.number for row, _cause in result.bad_rows] == [5]


@pytest.mark.parametrize(
    ("content", "why"),
    [(xls(ROWS)[:700], "cannot be read"), (ods(ROWS, repeats=900_000), "too large once expanded")],
    ids=["cut short", "repeated rows"],
)
def test_such_a_file_that_cannot_be_read_says_why(desk, content, why):
    with pytest.raises(BadSheet, match=why):
        import_supplies(io.BytesIO(content))
