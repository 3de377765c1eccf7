import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.cnmc import ELECTRICITY, identifiers, labels, reader, renderer, validation, writer
from portal.cnmc.packs import BUNDLED
from portal.demo.scripts import rejection
from portal.phrases import say
from tests.support.desk import START, cups, valid, xml

COMMENT = "Cañón “nuevo” a 5 €"
TEXT = xml(rejection("02", "F1", COMMENT), process="M1", code="202612210001", cups=cups(1), at=START).decode()
BARE = TEXT.partition("?>")[2]
HEADER = writer.Header(ELECTRICITY, "4321", "1234", "D1", "02", "202612210001", cups(1), START)
SPELLINGS = {
    "BOM": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-be"),
    "Windows-1252 declared as UTF-8": TEXT.encode("cp1252"),
    "UTF-8 declared as Latin-1": TEXT.replace("UTF-8", "ISO-8859-1").encode(),
    "one pasted byte": TEXT.encode().replace("ñ".encode(), b"\xf1"),
    "no declaration": BARE.encode("cp1252"),
    "blank lines first": b"\r\n\r\n" + TEXT.encode(),
    "prefix": re.sub(r"<(/?)(?=\w)", r"<\1ns0:", BARE).replace("xmlns=", "xmlns:ns0=").encode(),
    "no namespace": re.sub(r' xmlns="[^"]*"', "", TEXT).encode(),
    "padding": re.sub(r">([^<\s][^<]*)<", r">  \1 <", TEXT).encode(),
    "empty container": TEXT.replace("</Rechazos>", "<RegistrosDocumento/></Rechazos>").encode(),
    "comments": TEXT.replace("<Cabecera>", "<Cabecera><!-- generado -->").encode(),
}


def rejection_with(comment, **options):
    reason = {"Secuencial": 1, "CodigoMotivo": "F1", "Comentarios": comment}
    body = {"Rechazos": {"Rechazo": reason, "FechaRechazo": START.date()}}
    return writer.write(BUNDLED, "RechazoD1", HEADER, body, **options)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_is_the_same_message_and_no_deviation(spelling):
    [record] = reader.read(SPELLINGS[spelling])
    assert (record.process, record.step, record.cups, record.issued_at) == ("M1", "02", cups(1), START)
    assert record.root.text("Comentarios") == COMMENT
    assert record.fingerprint == reader.read(TEXT.encode())[0].fingerprint
    assert validation.deviations(record, "Rechazo", BUNDLED) == []


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("2026-12-21T23:30:00.1234567Z", "2026-12-22 00:30"),
        ("2026-12-21T10:00:00+01:00", "2026-12-21 10:00"),
        ("2026-12-21+01:00", "2026-12-21 00:00"),
        ("1900-01-01T00:00:00", None),
    ],
)
def test_timestamps_are_read_in_madrid_time(written, read):
    at = reader.read(TEXT.replace("2026-12-21T10:00:00", written).encode())[0].issued_at
    assert (at and f"{at:%Y-%m-%d %H:%M}") == read


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (TEXT[:300].encode(), "damaged or incomplete at line"),
        (b"<html><body/></html>", "no CNMC header"),
        (b'<!-- x --><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'.encode("utf-16"), "DOCTYPE"),
        (b"<a>" * 41 + b"</a>" * 41, "nested more than 40"),
    ],
)
def test_an_unreadable_file_names_its_cause(content, cause):
    with pytest.raises(reader.Unreadable, match=cause):
        reader.read(content)


@given(st.integers(0, len(TEXT)), st.integers(0, 40), st.binary(max_size=20))
def test_damaged_bytes_are_read_or_refused_in_words(start, length, noise):
    content = TEXT.encode()
    with suppress(reader.Unreadable):
        for record in reader.read(content[:start] + noise + content[start + length :]):
            assert all(map(say, validation.deviations(record, "Rechazo", BUNDLED)))
            assert renderer.render(record.root.element, BUNDLED, "Rechazo")


def test_a_deviation_names_the_field_and_the_value():
    [record] = reader.read(TEXT.replace(">F1<", ">Z9<").encode())
    [deviation] = validation.deviations(record, "Rechazo", BUNDLED)
    assert say(deviation) == "“CodigoMotivo” has the code “Z9”, which the schema does not list."


@pytest.mark.parametrize("encoding", ["UTF-8", "ISO-8859-1"])
def test_what_a_user_typed_stays_text_in_any_encoding(encoding):
    typed = "</Comentarios> & ]]> ñ € 😀"
    content = rejection_with(typed + "\x00\x0b", encoding=encoding)
    assert encoding.encode() in content[:50]
    assert valid(content, "RechazoD1").text("Comentarios") == typed


def test_the_writer_refuses_what_the_schema_would():
    with pytest.raises(writer.InvalidMessage, match="“Comentarios” is too long"):
        rejection_with("x" * 4001)


def test_files_are_named_as_the_trade_names_them():
    assert HEADER.file_name == f"4321_1234_D1_02_{cups(1)}_01_202612210001.xml"


def test_codes_are_shown_with_their_labels_and_unknown_ones_as_themselves():
    def values(items):
        return [value for item in items for value in (item.value, *values(item.children))]

    shown = values(renderer.render(reader.parse(TEXT.encode()), BUNDLED, "Rechazo"))
    assert any(value.startswith("F1 · Disconformidad del consumidor") for value in shown)
    assert "21/12/2026 10:00" in shown
    assert labels.labelled("27", "Z9") == "Z9"


@pytest.mark.parametrize(
    ("text", "is_link"),
    [("https://example.com/a", True), ("javascript:alert(1)", False), ("file:///a", False)],
)
def test_only_web_addresses_become_links(text, is_link):
    assert renderer.is_web_link(text) is is_link


@pytest.mark.parametrize(
    ("typed", "parts"),
    [("600 12 34 56", ("34", "600123456")), ("+351 912345678", ("351", "912345678")), ("12345", None)],
)
def test_phones_are_split_as_the_schema_wants_them(typed, parts):
    assert identifiers.split_phone(typed) == parts
