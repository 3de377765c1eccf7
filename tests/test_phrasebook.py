"""Phrases are stored by key, and no key is ever lost."""

import json
import shutil
import subprocess
import sys
import tomllib

import pytest
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.utils import translation

from portal import phrasebook
from portal.cases.models import Case
from portal.cases.moves import move
from portal.phrases import phrase, say, verbatim
from tests.support.desk import fresh
from tests.support.installation import ROOT
from tests.support.replies import d1
from tests.support.sources import phrases_in, source_files

NOT_OURS = "This CUPS is not among our supply points."


def raw(table, column):
    """The column as the database holds it, in the order of the rows."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {column} FROM {table} ORDER BY id")
        return [json.loads(value) for (value,) in cursor.fetchall()]


@pytest.fixture
def case(desk):
    supply = desk.supply()
    return desk.arrives(d1(supply), supply)


@pytest.fixture
def other_book(settings, tmp_path):
    """A book that is read after the project's own, so that what it says of a key counts."""

    def write(content):
        (tmp_path / "phrases.toml").write_text(content)
        settings.LOCALE_PATHS = [*settings.LOCALE_PATHS, tmp_path]
        phrasebook._book.cache_clear()

    yield write
    phrasebook._book.cache_clear()


def test_every_phrase_in_the_source_has_a_key():
    texts = {text for path in source_files() for text in phrases_in(path)}
    assert len(texts) > 400
    assert texts - phrasebook._book().keys.keys() == set(), "Run “make messages”."


def test_a_row_holds_keys_at_any_depth_and_reads_back_as_it_was(desk, case):
    text = phrase("Linked to %(case)s", case=phrase("Note"))
    move(case, "take_note", rules=desk.rules, text=text, review=True)
    stored = {
        "$phrase": "portal.linked_to_case",
        "values": {"case": {"$phrase": "portal.note", "values": {}}},
    }
    assert raw("cases_event", "headline")[-1] == stored
    assert raw("cases_case", "data")[0]["review"] == stored
    assert fresh(case).review == text


def test_a_reworded_phrase_reads_in_its_new_words_and_changes_no_row(desk, case, other_book):
    desk.do(case, "add_note", text="Llamar mañana.")
    before = raw("cases_event", "headline")
    other_book('"portal.note" = ["Remark", "Note"]')
    assert str(case.events.latest("pk")) == "Remark"
    assert raw("cases_event", "headline") == before


def test_a_phrase_without_a_key_is_stored_as_its_text(desk, case):
    text = phrase("Only another app says %(this)s.", this="this")
    move(case, "take_note", rules=desk.rules, text=text)
    assert raw("cases_event", "headline")[-1] == text
    assert str(case.events.latest("pk")) == "Only another app says this."


def test_the_key_of_an_app_that_was_removed_is_shown_and_kept(desk, case):
    stored = {"$phrase": "gone.key", "values": {}}
    Case.objects.update(warnings=[stored])
    case = desk.do(case, "add_note", text="Guardar.")
    assert say(fresh(case).warnings[0]) == "gone.key"
    assert raw("cases_case", "warnings")[0][0]["$phrase"] == "gone.key"


@pytest.mark.parametrize("text", ['{"$phrase": "portal.note", "values": {}}', "Note", "100% “$phrase”"])
def test_a_users_text_stays_text(desk, case, text):
    desk.do(case, "add_note", text=text)
    assert case.events.latest("pk").details == [verbatim(text)]


@pytest.mark.long
def test_the_migration_goes_back_to_texts_and_forward_to_the_same_keys(shared_desk):
    supply = shared_desk.supply()
    case = shared_desk.arrives(d1(supply), supply, cups="ES1234000000000099JL0F")
    columns = [("cases_case", "warnings"), ("cases_deadline", "working"), ("cases_event", "headline")]
    keyed = [raw(*column) for column in columns]

    latest = MigrationExecutor(connection).loader.graph.leaf_nodes()
    MigrationExecutor(connection).migrate([("cases", "0001_initial")])
    try:
        assert raw("cases_case", "warnings")[0][0] == {"text": NOT_OURS, "values": {}}
        assert "$phrase" not in repr([raw(*column) for column in columns])
    finally:
        MigrationExecutor(connection).migrate(latest)
    assert [raw(*column) for column in columns] == keyed
    with translation.override("es"):
        assert say(fresh(case).warnings[0]) == "Este CUPS no está entre nuestros suministros."


def test_make_messages_keys_a_new_phrase_and_keeps_one_that_left_the_source(tmp_path):
    if not shutil.which("xgettext"):
        pytest.skip("gettext is not installed")
    for name in ("portal", "claims", "locale", "templates"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("data", "__pycache__"))
    flow = tmp_path / "claims" / "r1" / "flow.py"
    flow.write_text(
        flow.read_text().replace('phrase("Information queued")', 'phrase("Information on its way")')
    )

    command = [sys.executable, "-m", "portal", "makemessages", "-l", "es", "--no-obsolete"]
    subprocess.run([*command, "--settings", "portal.settings"], cwd=tmp_path, check=True, capture_output=True)

    before = tomllib.loads((ROOT / "claims" / "locale" / "phrases.toml").read_text())
    after = tomllib.loads((tmp_path / "claims" / "locale" / "phrases.toml").read_text())
    assert after == before | {"claims.information_on_its_way": "Information on its way"}
    catalogue = (tmp_path / "claims" / "locale" / "es" / "LC_MESSAGES" / "django.po").read_text()
    assert 'msgid "Information queued"\nmsgstr "Inf' in catalogue
    assert 'msgid "Information on its way"' in catalogue
