import io
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.supplies.sheets import BadCell, BadSheet, Columns, Row, Sheet
from portal.supplies.sheets.writing import write_csv, write_xlsx

COLUMNS = Columns(("nombre", "razon_social", "importe"), required=("nombre",))
CSV = "Nombre;Razón social;Importe\r\nIñigo;Peña, S.L.;4,6\r\n"


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def cell(value):
    return Row(2, {"x": value}, [value])


SAVED = {
    "UTF-8": CSV.encode(),
    "BOM": CSV.encode("utf-8-sig"),
    "Windows-1252": CSV.encode("cp1252"),
    "Unicode text": CSV.replace(";", "\t").encode("utf-16"),
    "title and empty rows": f"Clientes de diciembre;;\r\n;;\r\n{CSV};;\r\n\r\n".encode(),
    "one pasted byte": CSV.encode().replace("eñ".encode(), "eñ".encode("cp1252")),
    "separator line": f"sep=;\n{CSV}".encode(),
    "commas": 'NOMBRE, razon_social ,importe\nIñigo,"Peña, S.L.",4.6'.encode(),
    "XLSX": workbook(["Clientes"], [], ["Nombre", "Razón Social", "Importe"], ["Iñigo", "Peña, S.L.", 4.6]),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_row(way):
    [row] = Sheet(io.BytesIO(SAVED[way]), COLUMNS)
    assert (row.text("nombre"), row.text("razon_social")) == ("Iñigo", "Peña, S.L.")
    assert row.amount("importe") == Decimal("4.6")


@pytest.mark.parametrize(
    "spelling",
    ["07/01/2027", "7/1/27", "7-1-2027", "07.01.2027", "2027-01-07", "20270107", "7 de enero de 2027"]
    + ["07-ene-27", "46394", "07/01/2027 0:00", "jueves, 7 de enero de 2027"],
)
def test_any_usual_date_spelling_is_read_day_first(spelling):
    assert cell(spelling).day("x") == date(2027, 1, 7)


@pytest.mark.parametrize(
    ("value", "code"), [("3", "03"), (3, "03"), (3.0, "03"), ("03 - Corte", "03"), ('="03"', "03")]
)
def test_codes_get_their_zeros_back(value, code):
    assert cell(value).code("x", 2) == code


@pytest.mark.parametrize(
    ("value", "reading", "cause"),
    [
        ("4.600", "amount", "ambiguous"),
        ("01/13/2027", "day", "not a date"),
        ("2,03E+11", "text", "lost digits"),
        ("#N/D", "text", "formula error"),
        ("quizá", "flag", "neither sí nor no"),
    ],
)
def test_a_doubtful_value_is_never_guessed(value, reading, cause):
    with pytest.raises(BadCell, match=cause):
        getattr(cell(value), reading)("x")


def test_a_whole_number_may_have_a_thousands_point_but_a_comma_is_doubtful():
    assert cell("8.200").amount("x", whole=True) == 8200
    with pytest.raises(BadCell, match="ambiguous"):
        cell("8,200").amount("x", whole=True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"a;b\n1;2", "no header row with these columns: nombre"),
        (b"nombre;nombre\n1;2", "appear twice"),
        (b'nombre;importe\n"abierta;2\notra;3\n', "Row 2 has a quotation mark"),
        (b"\xd0\xcf\x11\xe0rest", "old or password-protected"),
        (SAVED["XLSX"][:900], "not a readable XLSX"),
    ],
)
def test_an_unreadable_file_names_its_cause(content, cause):
    with pytest.raises(BadSheet, match=cause):
        list(Sheet(io.BytesIO(content), COLUMNS))


@given(st.sampled_from(list(SAVED)), st.floats(0, 1), st.binary(max_size=12))
def test_damaged_files_are_read_or_refused_in_words(way, place, noise):
    content = SAVED[way]
    cut = int(len(content) * place)
    with suppress(BadSheet, BadCell):
        for row in Sheet(io.BytesIO(content[:cut] + noise + content[cut + len(noise) :]), COLUMNS):
            assert "\0" not in row.text("nombre")


@given(st.text() | st.text("0123456789.,/-eE ") | st.floats() | st.integers() | st.dates() | st.times())
def test_any_cell_gives_a_value_or_a_cause(value):
    row = cell(value)
    for reading, kind in ((row.amount, Decimal), (row.day, date), (row.flag, bool), (row.cups, str)):
        with suppress(BadCell):
            assert isinstance(reading("x"), kind | None)


def test_written_files_keep_text_as_text_and_codes_with_their_zeros():
    rows = [["nombre", "razon_social", "importe"], ["=1+1", "0031", Decimal("4.6")]]
    csv, xlsx = io.BytesIO(), io.BytesIO()
    write_csv(csv, rows)
    write_xlsx(xlsx, {"Hoja": rows})
    assert csv.getvalue().decode().splitlines() == [
        "\ufeffnombre;razon_social;importe",
        '\'=1+1;"=""0031""";4,6',
    ]
    written = [(item.value, item.data_type) for item in openpyxl.load_workbook(xlsx).active[2]]
    assert written == [("=1+1", "s"), ("0031", "s"), (4.6, "n")]
    [row] = Sheet(csv, COLUMNS)
    assert (row.text("nombre"), row.text("razon_social")) == ("=1+1", "0031")


@pytest.mark.parametrize(
    ("value", "meant"),
    [
        ("21/12/2026 9:05", "2026-12-21T09:05:00+01:00"),
        ("21/12/2026 9:05:30 p. m.", "2026-12-21T21:05:30+01:00"),
        ("21/12/2026, 12:05 AM", "2026-12-21T00:05:00+01:00"),
        ("2026-12-21T08:05:00Z", "2026-12-21T08:05:00+00:00"),
        ("2026-07-21 09:05:00.123", "2026-07-21T09:05:00+02:00"),
        ("46377,375", "2026-12-21T09:00:00+01:00"),
        (datetime.fromisoformat("2026-12-21T09:05"), "2026-12-21T09:05:00+01:00"),
        (datetime.fromisoformat("2026-12-21T00:00"), "2026-12-21"),
        ("21/12/2026 00:00:00", "2026-12-21"),
        ("21 de diciembre de 2026", "2026-12-21"),
    ],
)
def test_a_moment_is_read_with_its_time_if_it_has_one(value, meant):
    assert cell(value).moment("x").isoformat() == meant


@pytest.mark.parametrize("value", ["21/12/2026 25:00", "32/12/2026 09:00", "9:05", "ayer"])
def test_a_moment_that_does_not_exist_is_a_bad_cell(value):
    with pytest.raises(BadCell, match="is not a date"):
        cell(value).moment("x")
