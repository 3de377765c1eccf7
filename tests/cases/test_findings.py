"""How a finding, and a code that the distributor sent, are put in words."""

import pytest

from portal.cases.checks import OWN_RULE, refuse
from portal.phrases import say, verbatim
from portal.requests.rejections import _explained


@pytest.mark.parametrize(
    ("key", "basis", "source", "grounds"),
    [
        ("03", "", "Rejection code 03", "Rejection code 03 · NIF-CIF No coincide"),
        ("R12", "", "Rejection code R12", "Rejection code R12 · Error de integridad"),
        ("holder", "11", "Rejection code 11", "Rejection code 11 · Comercializador"),
        ("B5–B8", "", "Rejection code B5–B8", "Rejection code B5–B8"),
        ("32", "32 · Ley 24/2013", "Rejection code 32 · Ley 24/2013", "Rejection code 32 · Ley 24/2013"),
        ("day", "RD 88/2026 art. 47.2", "RD 88/2026 art. 47.2", "RD 88/2026 art. 47.2"),
        ("paid", OWN_RULE, "The portal's own check", "The portal's own check"),
        ("XSD", "", "The CNMC's format", "The CNMC's format"),
        ("IBAN", "", "IBAN", "IBAN"),
    ],
)
def test_a_finding_says_what_its_source_is(key, basis, source, grounds):
    finding = refuse(key, verbatim("It is wrong."), verbatim("Mend it."), basis=basis)
    assert str(finding) == f"{source}: It is wrong. Mend it."
    assert say(finding.grounds).startswith(grounds)
    assert finding.source == (basis or key)


@pytest.mark.parametrize(
    ("code", "comment", "said"),
    [
        ("32", "", "32 · Suministro Esencial."),
        ("32", "Suministro esencial.", "32 · Suministro Esencial."),
        ("32", "Es un hospital.", "32 · Suministro Esencial. Es un hospital."),
        ("ZZ", "Motivo nuevo.", "ZZ. Motivo nuevo."),
    ],
)
def test_a_comment_that_repeats_the_label_is_said_once(code, comment, said):
    assert say(_explained("27", code, comment)) == said
