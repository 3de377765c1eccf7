import re
import shutil
import subprocess
import sys

import pytest
from babel.messages.pofile import read_po

from tests.support.installation import ROOT
from tests.support.replies import d1

SOURCES = ("portal", "claims", "switching", "selfconsumption", "templates", "locale")


def test_every_string_in_the_source_has_its_spanish(tmp_path):
    if not shutil.which("xgettext"):
        pytest.skip("gettext is not installed")
    for name in SOURCES:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("data", "__pycache__"))
    command = [sys.executable, "-m", "portal", "makemessages", "-l", "es", "--settings", "portal.settings"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    catalogues = list(tmp_path.rglob("django.po"))
    assert len(catalogues) == 4
    for path in catalogues:
        with path.open("rb") as file:
            for entry in filter(lambda entry: entry.id, read_po(file)):
                source, spanish = (
                    (entry.id[0], entry.string[0]) if entry.pluralizable else (entry.id, entry.string)
                )
                assert spanish and not entry.fuzzy, source
                assert set(re.findall(r"%\(\w+\)", spanish)) == set(re.findall(r"%\(\w+\)", source)), source


def test_pages_are_in_spanish_whatever_the_browser_says_until_english_is_chosen(desk, clerk, settings):
    supply = desk.supply()
    case, settings.LANGUAGE_CODE = desk.arrives(d1(supply), supply), "es"
    clerk.client.defaults["HTTP_ACCEPT_LANGUAGE"] = "en"
    assert "10 días hábiles desde el 21/12/2026" in clerk.get(case).text
    clerk.post("/language/", language="en")
    assert "10 working days from 21/12/2026" in clerk.get(case).text
