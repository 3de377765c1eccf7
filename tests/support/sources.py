"""The product's own source files."""

import ast

from tests.support.installation import ROOT

APPS = ("switching", "claims", "selfconsumption")


def source_files(*packages):
    return [
        path
        for package in packages or ("portal", *APPS)
        for path in sorted((ROOT / package).rglob("*.py"))
        if "migrations" not in path.parts
    ]


def phrases_in(path):
    """The text of each `phrase("…")`."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "phrase":
            yield ast.literal_eval(node.args[0])
