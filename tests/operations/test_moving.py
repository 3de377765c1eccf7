"""The move from SQLite to PostgreSQL."""

import json

import pytest

from portal.desk._moving import values
from tests.operations.desks import files, read
from tests.operations.test_backups import NEWER, execute
from tests.support.desk import cups

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("operations")]

AWKWARD = r"""
from datetime import UTC, datetime
from django.contrib.auth.models import Group, Permission, User
at = datetime(2026, 10, 25, 1, 30, 0, 123456, UTC)
user = User.objects.create(username="iñigo", first_name="a\tb\n\\N\\.😀 ", last_login=at)
user.groups.set(Group.objects.all())
Permission.objects.order_by("pk").first().delete()
user.user_permissions.set(Permission.objects.all()[:3])
LogEntry.objects.create(user=user, content_type=ContentType.objects.last(), action_flag=1, action_time=at)
AccessLog.objects.create(username="x", ip_address="::ffff:10.0.0.1")
arguments = {"b": [0.1, 1e-7, 10**30, None, True], "a": "\\u0000 😀 \"", "": {}}
Job.objects.create(title={}, user=user, arguments=arguments, created_at=at, touched_at=at)
SchemaPack.objects.create(start_date=at.date().replace(2090), content=bytes(range(256)) * 80_000)
SchemaPack.objects.create(start_date=at.date().replace(2091), content=b"")
User.objects.create(pk=700, username="gone").delete()
"""
# Through the models, which the move itself does not use.
EVERYTHING = """
import hashlib, json
from django.apps import apps
def text(value):
    return hashlib.sha256(value).hexdigest() if isinstance(value, (bytes, memoryview)) else str(value)
for model in apps.get_models(include_auto_created=True):
    for row in sorted(json.dumps(row, sort_keys=True, default=text) for row in model._base_manager.values()):
        print(model.__name__, row)
"""
TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"


def everything(portal, **environment):
    return portal.run("shell", "-v0", "-c", EVERYTHING, **environment).stdout.splitlines()


def test_every_value_arrives_and_work_goes_on(office, cluster):
    url = cluster.database()
    office.run("shell", "-c", AWKWARD)
    before = files(office.folder)
    assert "cases_case: 1\n" in office.run("move_to_postgresql", DATABASE_URL=url).stdout
    assert files(office.folder) == before
    assert everything(office, DATABASE_URL=url) == everything(office)
    assert read(office, DATABASE_URL=url) == read(office)

    assert cluster.query(url, "SELECT nextval('auth_user_id_seq')") == [(701,)]
    cluster.query(url, "DELETE FROM supplies_schemapack")  # they are no zips
    (office.folder / "b1.csv").write_text(f"cups;motivo\n{cups(1)};1")
    office.run("import_requests", "B1", "b1.csv", "--submit", DATABASE_URL=url)
    assert "ya tiene datos" in office.run("move_to_postgresql", code=1, DATABASE_URL=url).stderr
    assert len(json.loads(office.run("export_cases", DATABASE_URL=url).stdout)) == 2


def test_a_nul_is_replaced_only_on_request_and_a_migrated_target_counts_as_empty(office, cluster):
    url = cluster.database()
    office.run("migrate", DATABASE_URL=url)
    execute(office, "UPDATE supplies_retailer SET name = 'a' || char(0) || 'b'")
    execute(office, r"""UPDATE cases_case SET data = '{"k": "\u0000\ud800\ud83d\ude00\\u0000"}'""")
    assert "--replace-nul" in office.run("move_to_postgresql", code=1, DATABASE_URL=url).stderr
    told = office.run("move_to_postgresql", "--replace-nul", DATABASE_URL=url).stderr
    assert "supplies_retailer.name, fila 1" in told and "cases_case.data, fila 1" in told
    assert cluster.query(url, "SELECT name FROM supplies_retailer") == [("a\ufffdb",)]
    assert cluster.query(url, "SELECT data FROM cases_case") == [({"k": "\ufffd\ufffd😀\\u0000"},)]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE cases_case SET state = printf('%.300c', 'x')", "cases_case.state, fila 1"),
        ("UPDATE cases_document SET uploaded_at = 'ayer'", "cases_document.uploaded_at"),
        ("UPDATE cases_document SET case_id = 99", "Una fila de cases_document"),
        ("UPDATE django_q_schedule SET repeats = 1 << 40", "rechazado una fila de django_q_schedule"),
        # PostgreSQL takes these bytes as a text, which only the reading back can notice.
        ("UPDATE django_q_schedule SET name = x'07'", "django_q_schedule difiere"),
        ("CREATE TABLE other_app (id); INSERT INTO other_app VALUES (1)", "other_app"),
        ("DELETE FROM django_migrations WHERE app = 'sessions'", "atr-portal migrate"),
        (NEWER % "cases", "más reciente"),
    ],
)
def test_a_move_that_fails_leaves_not_even_a_table(office, cluster, statement, cause):
    url = cluster.database()
    execute(office, statement)
    assert cause in office.run("move_to_postgresql", code=1, DATABASE_URL=url).stderr
    assert cluster.query(url, TABLES) == []


def test_it_needs_a_target_and_a_source(elsewhere, cluster):
    assert "DATABASE_URL" in elsewhere.run("move_to_postgresql", code=1).stderr
    missing = elsewhere.run("move_to_postgresql", code=1, DATABASE_URL=cluster.database()).stderr
    assert "portal.sqlite3" in missing


def test_json_compares_by_value():
    def fingerprint(text):
        return values.fingerprint(["JSONField"], [text])

    assert fingerprint('{"a": 1e3, "b": "\\u00f1"}') == fingerprint('{"b": "ñ", "a": 1000}')
    assert (
        len({fingerprint(text) for text in ("1", '"1"', "true", "1.0000000000000000001", "null", None)}) == 6
    )
