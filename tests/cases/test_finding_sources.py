"""A finding shows its key unless it has a basis, and a key that is a name means nothing to a clerk."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = ("portal", "claims", "selfconsumption", "switching")


def named_findings():
    for package in PACKAGES:
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Call) and ast.unparse(node.func) in ("refuse", "confirm", "warn"):
                    key = node.args[0]
                    if isinstance(key, ast.Constant) and key.value.islower():
                        yield f"{path.relative_to(ROOT)}:{node.lineno}", node


def test_a_finding_whose_key_is_a_name_has_a_basis():
    found = dict(named_findings())
    bare = [place for place, call in found.items() if "basis" not in [each.arg for each in call.keywords]]
    assert found
    assert bare == []
