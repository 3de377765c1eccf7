"""One Spanish term for one thing, as docs/glossary.md lists them."""

import re
from functools import cache

import pytest
from babel.messages.pofile import read_po
from django import forms
from django.utils import translation

from tests.support.installation import ROOT

# What we say, and a pattern for what we do not.
TERMS = {
    "suministro": r"puntos? de suministro",
    "ficha": r"página del (suministro|cliente)",
    "reenganchar": r"reconect|reconexi",
    # Only a phone “no contesta”.
    "responder": r"(?<!no )contest[aeoó]",
    "Salida, Entrada": r"bandeja",
    "una M1": r"\b(un|el|del|al|ningún) (M1|M2|B1)\b",
    "aceptación tácita": r"por silencio",
    "vivienda": r"\bhogar",
    "expediente de fraude": r"proceso de fraude",
    "en segundo plano": r"(proceso|tarea)s? de fondo",
    "línea de comandos": r"línea de órdenes",
    "fichero": r"(?<!carpeta de )\barchivos?\b",
    "obligatorio": r"requerid[oa]",
    "Continúe solo si": r"\bsiga (adelante )?solo",
    "distribuidora, comercializadora": r"\b(distribuidor|comercializador)(es)?\b",
}


@cache
def entries():
    """Each source text and its context, with one of its Spanish forms."""
    found = []
    for path in [*ROOT.glob("locale/es/*/django.po"), *ROOT.glob("*/locale/es/*/django.po")]:
        with path.open("rb") as file:
            for entry in filter(lambda entry: entry.id, read_po(file)):
                spanish = entry.string[-1] if entry.pluralizable else entry.string
                found.append((entry.id, entry.context, re.sub(r"%\(\w+\)\w", "…", spanish)))
    assert len(found) > 2000
    return found


@pytest.mark.parametrize("term", TERMS)
def test_no_rejected_synonym_is_in_the_catalogues(term):
    assert [text for *_source, text in entries() if re.search(TERMS[term], text, re.IGNORECASE)] == []


def test_a_warning_is_never_called_a_notice():
    warnings = [text for source, _context, text in entries() if "warning" in str(source).lower()]
    assert warnings and [text for text in warnings if "aviso" in text.lower()] == []


def test_a_text_that_several_catalogues_have_reads_the_same_in_all():
    """Django would show one of them everywhere."""
    first = {}
    assert [text for *source, text in entries() if first.setdefault(tuple(source), text) != text] == []


@translation.override("es")
def test_djangos_own_errors_are_in_our_words():
    form = type("Form", (forms.Form,), {"name": forms.CharField(), "code": forms.CharField(max_length=2)})
    assert form({"code": "abc"}).errors == {
        "name": ["Este campo es obligatorio."],
        "code": ["Admite 2 caracteres como máximo, y tiene 3."],
    }
