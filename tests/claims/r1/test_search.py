"""The subtype is found by what the customer says."""

import pytest

from claims.r1 import _everyday_words
from claims.r1 import _subtypes as subtypes
from tests.support.replies import CLAIM


def found(desk, text):
    return [subtype.code for subtype in subtypes.matching(text, desk.rules)]


SAID = {
    "apagón": {"021", "022"},
    "APAGONES": {"021", "022"},
    "factura alta": {"008", "009"},
    "la factura me viene muy alta": {"008", "009"},
    "lectura estimada": {"009", "036"},
    "sobretensión": {"020", "021"},
    "excedentes": {"075"},
    "contador roto": {"003"},
    "se me ha quemado el contador": {"003"},
    "me han cortado la luz": {"028"},
    "me lo han cobrado dos veces": {"011"},
    "apagón de 2 horas": {"021", "022"},
    "009": {"009"},
    "9": {"009"},
    "reeng": {"032"},
    # Typing slips: a letter swapped, missing, added or wrong.
    "apgaon": {"021", "022"},
    "sobretnsion": {"020", "021"},
    "exedentes": {"075"},
    "contadorr roto": {"003"},
    "lectura estimsda": {"009", "036"},
    "fatura alta": {"008", "009"},
    "contador rtoo": {"003"},
}


def test_the_first_offered_are_those_that_the_words_mean(desk):
    assert {text: set(found(desk, text)[: len(codes)]) for text, codes in SAID.items()} == SAID


@pytest.mark.parametrize("text", ["zzzz", "bicicleta", "999"])
def test_words_that_mean_nothing_here_find_nothing(desk, text):
    assert found(desk, text) == []


def test_every_saying_finds_its_own_subtype(desk):
    for code, sayings in _everyday_words.SAYINGS.items():
        for saying in sayings.split(","):
            assert code in found(desk, saying)[:3], saying


def test_this_desks_most_used_come_first(desk, clerk):
    assert (found(desk, "")[0], found(desk, "factura alta")[:2]) == ("001", ["008", "009"])
    for subtype in ("009", "009", "040"):
        desk.queue("R1", desk.supply(), **CLAIM | {"subtype": subtype})
    assert (found(desk, "")[:3], found(desk, "factura alta")[:2]) == (["009", "040", "001"], ["009", "008"])
    first = clerk.get("/new/R1/", q="").tree.get_element_by_id("subtypes")[0].text_content()
    assert "009" in first and "Often used" in first
