import io
import re
from datetime import date

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.test import Client

from portal.api.models import Token
from portal.cases import roles
from portal.cases.models import Case
from portal.desk import setting_up
from tests.support.api import Program
from tests.support.debts import cut_off
from tests.support.desk import fresh
from tests.support.pages import Visitor
from tests.support.replies import b1_accepted


def status_with(secret):
    return Client().get("/api/v1/cases/", headers={"Authorization": f"Bearer {secret}"}).status_code


def created(*arguments):
    output = io.StringIO()
    call_command("create_token", *arguments, stdout=output)
    return output.getvalue()


def test_the_command_prints_a_token_alone_and_no_table_holds_it(desk):
    printed = created("facturación", "--role", "viewer")
    assert re.fullmatch(r"atr_[0-9a-f]{64}\n", printed)
    assert status_with(printed.strip()) == 200
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f"SELECT * FROM {table}")
            assert printed.strip()[8:] not in str(cursor.fetchall())


@pytest.mark.parametrize("arguments", [[" "], ["a\nb"], ["x" * 81], ["old", "--until", "2026-12-20"]])
def test_a_token_that_could_not_be_used_is_not_created(desk, arguments):
    with pytest.raises(CommandError):
        created(*arguments, "--role", "clerk")
    assert not Token.objects.exists()


def test_a_token_works_to_the_end_of_its_last_day(desk):
    program = Program(end_date=date(2026, 12, 22))
    desk.travel("2026-12-22", hour=23)
    assert program.get("cases/").status_code == 200
    desk.travel("2026-12-23", hour=0)
    refused = program.get("cases/")
    assert (refused.status_code, refused["WWW-Authenticate"]) == (401, "Bearer")
    assert refused.json()["detail"] == "This token ended on 22/12/2026."


def test_a_supervisor_sees_a_new_token_once_and_revokes_it(desk, supervisor):
    page = supervisor.post("/admin/api/token/add/", name="crm", role="clerk", end_date="31/12/2027")
    secret = page.tree.get_element_by_id("secret").text
    token = Token.objects.get()
    assert (status_with(secret), token.end_date) == (200, date(2027, 12, 31))
    listed = supervisor.get("/admin/api/token/")
    assert secret[:8] in listed.text and secret not in listed.text and "21/12/2026 10:00" in listed.text

    supervisor.post(f"/admin/api/token/{token.pk}/change/", role="supervisor", end_date="")
    assert (fresh(token).role, fresh(token).end_date) == ("clerk", None)
    supervisor.post("/admin/api/token/", action="revoke", _selected_action=token.pk)
    assert status_with(secret) == 401
    assert "Revoked" in supervisor.get("/admin/admin/logentry/").text


def test_a_session_is_no_token_and_a_token_no_session(desk, program, supervisor):
    assert supervisor.get("/api/v1/cases/").status == 401
    assert program.client.get("/cases/").status_code == 302
    assert Visitor().post("/login/", username="API: billing", password="").url == "/login/"


def test_a_token_is_not_one_of_the_staff(desk):
    program = Program("supervisor")
    assert program.token.user not in roles.staff()
    desk.supervisor.groups.clear()
    assert setting_up.token()
    filed = program.file("B1", cups=desk.supply().cups, motivo="01", submit=False).json()
    assert Case.objects.get(pk=filed["id"]).assignee is None


def named_since(case, count):
    return [event.user and event.user.username for event in case.events.order_by("pk")[count:]]


def test_every_entry_that_a_token_causes_names_it(desk, program, clerk):
    cut = cut_off(desk)
    before = cut.events.count()
    program.post("payments/", {"cups": cut.cups})
    assert set(named_since(cut, before)) == {"API: billing"}
    assert "API: billing" in clerk.get(cut).text

    draft = desk.draft("B1", desk.supply(), motive="01")
    holder = draft.supply.customer
    program.put(f"supplies/{draft.cups}/", {"nif": holder.nif, "nombre": "Otro", "apellido1": "Nombre"})
    assert set(named_since(draft, 1)) == {"API: billing"}

    request = desk.file("B1", desk.supply(), motive="01")
    before = request.events.count()
    Program("supervisor").send("POST", "files/", desk.answer(request, b1_accepted()), "application/xml")
    assert named_since(request, before) == ["API: billing (2)"]
    desk.deliver(cut)
    assert cut.events.latest("pk").user is None


def test_past_its_rate_a_token_waits_and_no_other_does(
    desk, program, settings, clock, django_assert_max_num_queries
):
    settings.API_REQUESTS_PER_MINUTE = 3
    assert [program.get("cases/").status_code for _each in range(3)] == [200] * 3
    with django_assert_max_num_queries(3):
        refused = program.get("cases/")
    assert refused.status_code == 429 and "3 requests a minute" in refused.json()["detail"]
    assert Program(name="crm").get("cases/").status_code == 200
    clock.shift(int(refused["Retry-After"]))
    assert program.get("cases/").status_code == 200
