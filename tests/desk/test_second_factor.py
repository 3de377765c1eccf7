"""The second factor: setting it up, being asked for it, and each way that might go round it."""

import json
import re
import runpy
from io import StringIO

import pytest
from allauth.mfa.models import Authenticator
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import User
from django.core import mail
from django.core.management import CommandError, call_command
from django.db import OperationalError
from django.http import HttpResponse
from django.urls import URLPattern, get_resolver, path, resolve
from django.utils import timezone

from portal import urls
from portal.cases import registry
from portal.desk._signing_in import gate
from portal.supplies.models import Setting
from tests.support.desk import PASSWORD
from tests.support.factors import Phone, codes_on, enrol, quick_hashes  # noqa: F401
from tests.support.pages import Visitor

CHALLENGE = "/login/second-factor/"
WRONG = "That code or passkey is wrong"
LOCKED = "Too many wrong attempts"


@pytest.fixture
def phone(clerk):
    phone, phone.recovery_codes = enrol(clerk)
    return phone


def password(name="clerk", where="/login/", typed=PASSWORD):
    return Visitor().post(where, username=name, password=typed)


def is_in(visitor):
    return visitor.get("/cases/").url == "/cases/"


def act_on(supervisor, action, user):
    return supervisor.post("/admin/auth/user/", action=action, _selected_action=user.pk)


def test_without_a_factor_the_password_leads_straight_to_the_next_page(desk):
    form = {"username": "clerk", "password": PASSWORD}
    assert Visitor().client.post("/login/?next=/cases/", form)["Location"] == "/cases/"
    assert Visitor().client.post("/login/?next=https://example.org/", form)["Location"] == "/"


def test_with_one_the_password_opens_nothing_until_the_code(clerk, phone):
    page = password(where="/login/?next=/supplies/")
    assert page.url == CHALLENGE
    for address in ("/", "/admin/", "/password/", "/security/", "/security/app/", "/security/codes/"):
        assert page.visitor.get(address).url.startswith("/login/?next="), address
    assert page.press("Sign in", code=phone.code()).url == "/supplies/"
    assert is_in(clerk)


def test_a_code_works_once_and_for_a_short_while(clock, phone):
    clock.move_to(timezone.now(), tick=False)
    code = phone.code(seconds_ago=30)
    assert WRONG in password().press("Sign in", code=phone.code(seconds_ago=120)).text
    assert password().press("Sign in", code=code).url == "/"
    assert WRONG in password().press("Sign in", code=code).text


def test_the_code_that_set_the_app_up_does_not_sign_in(clock, clerk):
    clock.move_to(timezone.now(), tick=False)
    page = clerk.get("/security/app/")
    phone = Phone(page.tree.get_element_by_id("secret").text.strip())
    assert codes_on(page.press("Continue", code=phone.code()))
    assert WRONG in password().press("Sign in", code=phone.code()).text
    assert password().press("Sign in", code=phone.code(seconds_ago=-30)).url == "/"


def test_a_recovery_code_works_once_and_new_ones_replace_the_rest(clerk, phone):
    first, second, *_rest = phone.recovery_codes
    assert password().press("Sign in", code=first).url == "/"
    assert WRONG in password().press("Sign in", code=first).text
    page = clerk.get("/security/").follow("See the codes")
    assert page.follow("Download").content.decode().split() == phone.recovery_codes[1:]
    renewed = codes_on(page.follow("Make new codes").press("Make new codes"))
    assert WRONG in password().press("Sign in", code=second).text
    assert password().press("Sign in", code=renewed[0]).url == "/"


@pytest.mark.parametrize("relief", ["time", "supervisor"])
def test_five_wrong_codes_lock_the_user_whatever_the_session(desk, supervisor, phone, relief):
    for _attempt in range(5):
        assert WRONG in password().press("Sign in", code="1").text
    assert LOCKED in password().press("Sign in", code=phone.code()).text
    if relief == "time":
        desk.clock.shift(16 * 60)
    else:
        act_on(supervisor, "unlock", desk.clerk)
    assert password().press("Sign in", code=phone.code()).url == "/"


def test_patient_guessing_ends_at_thirty_codes_a_day(desk, phone):
    for _round in range(6):
        page = password()
        for _attempt in range(5):
            page.press("Sign in", code="1")
        desk.clock.shift(16 * 60)
    assert LOCKED in password().press("Sign in", code=phone.code()).text


def test_wrong_codes_count_against_the_clients_real_address(phone, settings):
    settings.TRUSTED_PROXIES = ["127.0.0.1"]
    settings.ACCOUNT_RATE_LIMITS = {"login_failed": "1/m/ip"}
    page = password()
    page.visitor.client.defaults["HTTP_X_FORWARDED_FOR"] = "203.0.113.9"
    assert WRONG in page.press("Sign in", code="1").text
    assert LOCKED in page.press("Sign in", code="1").text
    page.visitor.client.defaults["HTTP_X_FORWARDED_FOR"] = "198.51.100.7"
    assert page.press("Sign in", code=phone.code()).url == "/"


@pytest.mark.parametrize(
    "odd", ["", "²", "\0", "9" * 5000, "{}", "[1]", '{"id": 1, "response": 2}'], ids=range(7)
)
def test_an_odd_code_or_passkey_is_only_refused(clerk, phone, odd):
    visitor = password().visitor
    for field in ("code", "credential"):
        assert visitor.post(CHALLENGE, **{field: odd}).url == CHALLENGE
    assert clerk.post("/security/passkeys/new/", credential=odd).url == "/security/passkeys/new/"


def test_the_challenge_expires_and_can_be_left(desk, phone):
    left, slow = password(), password()
    assert left.press("Back").visitor.get(CHALLENGE).url == "/login/"
    desk.clock.shift(16 * 60)
    assert slow.press("Sign in", code=phone.code()).url == "/login/"


def test_a_user_switched_off_between_the_two_steps_stays_out(phone):
    page = password()
    User.objects.filter(username="clerk").update(is_active=False)
    assert not is_in(page.press("Sign in", code=phone.code()).visitor)


def test_a_password_reset_does_not_go_round_it(phone):
    visitor = Visitor()
    visitor.post("/reset/", email="clerk@example.com")
    form = visitor.get(re.search(r"/reset/\S+", mail.outbox[0].body)[0])
    visitor.post(form.url, new_password1="otra-clave-larga", new_password2="otra-clave-larga")
    assert not is_in(visitor)
    assert password(typed="otra-clave-larga").url == CHALLENGE


def test_the_admin_has_no_door_of_its_own(supervisor):
    phone, _codes = enrol(supervisor)
    assert password("supervisor", "/admin/login/").url.startswith("/login/?next=")
    assert password("supervisor", "/login/?next=/admin/").press("Sign in", code=phone.code()).url == "/admin/"


def test_one_users_factor_does_not_serve_another(clerk, phone, supervisor):
    enrol(supervisor)
    page = clerk.post("/login/", username="supervisor", password=PASSWORD)
    assert WRONG in page.press("Sign in", code=phone.code()).text
    assert not is_in(clerk)


def test_setting_one_up_ends_the_sessions_that_had_only_the_password(desk, clerk):
    elsewhere = Visitor(desk.clerk)
    enrol(clerk)
    assert elsewhere.get("/cases/").url == "/login/?next=%2Fcases%2F"
    assert is_in(clerk)


def test_a_wrong_code_sets_nothing_up_and_keeps_the_key_shown(clerk):
    page = clerk.get("/security/app/")
    again = page.press("Continue", code="1")
    assert again.tree.get_element_by_id("secret").text == page.tree.get_element_by_id("secret").text
    assert not Authenticator.objects.exists()


def test_a_change_asks_for_the_password_unless_it_was_just_typed(desk, clerk, phone):
    desk.clock.shift(6 * 60)
    for address in ("codes", "codes/download", "codes/renew", "passkeys/new", "app/remove"):
        page = clerk.get(f"/security/{address}/")
        assert page.url.startswith("/security/confirm/"), address
    assert "That is not your password" in page.press("Continue", password="mala").text
    assert "has been removed" in page.press("Continue", password=PASSWORD).press("Remove").text
    assert not Authenticator.objects.exists()
    assert password().url == "/"


def test_a_supervisor_requires_it_of_a_role_and_open_sessions_must_enrol(desk, clerk, supervisor):
    setting = Setting.objects.get(key="second_factor_roles")
    supervisor.post(f"/admin/supplies/setting/{setting.pk}/change/", typed_value=["clerk"])
    assert "Your role requires a second factor" in clerk.get("/").text
    assert is_in(supervisor) and is_in(Visitor(desk.viewer))
    desk.clock.shift(6 * 60)
    clerk.get("/").follow("Set up an app").press("Continue", password=PASSWORD)
    enrol(clerk)
    assert is_in(clerk)
    clerk.post("/security/app/remove/")
    assert clerk.get("/").url == "/security/"


def test_until_they_enrol_no_other_route_opens(desk, supervisor):
    desk.set(second_factor_roles=["supervisor"])
    routes = [str(entry.pattern) for entry in get_resolver().url_patterns if isinstance(entry, URLPattern)]
    addresses = {"/" + re.sub(r"<[^>]+>", "1", route) for route in routes if not route.startswith("^")}
    addresses |= {"/admin/", "/admin/auth/user/"}
    pages = [address for address in addresses if not address.startswith(("/api/v1/", "/metrics"))]
    for method in (supervisor.client.get, supervisor.client.post):
        opened = {page for page in set(pages) - {"/logout/"} if method(page).get("Location") != "/security/"}
        assert opened == {
            *("/security/", "/security/app/", "/security/passkeys/new/", "/security/confirm/"),
            *("/login/", "/sso/", "/sso/callback/", "/language/", "/healthz"),
        }
    page = supervisor.get("/")
    assert not page.tree.xpath("//nav")
    assert page.press("Sign out").url == "/login/"


def test_htmx_is_told_to_load_the_whole_page(desk, clerk):
    desk.set(second_factor_roles=["clerk"])
    response = clerk.client.get("/search/", headers={"HX-Request": "true"})
    assert (response["HX-Redirect"], response.content) == ("/security/", b"")


def test_a_superuser_counts_as_in_every_role(desk):
    root = Visitor(User.objects.create_superuser("root"))
    assert is_in(root)
    desk.set(second_factor_roles=["viewer"])
    assert root.get("/admin/").url == "/security/"


@pytest.mark.parametrize(
    ("address", "queries"), [("/api/v1/cases/", 0), ("/metrics", 0), ("/api/docs/", 1), ("/cases/", 1)]
)
def test_a_page_costs_one_query_and_a_programs_request_is_left_alone(
    desk, rf, django_assert_num_queries, address, queries
):
    desk.set(second_factor_roles=["clerk"])
    request = rf.get(address)
    request.user = desk.clerk
    request.resolver_match = resolve(address)
    with django_assert_num_queries(queries):
        assert bool(gate.detour(request)) == bool(queries)


def test_another_apps_route_under_the_apis_address_works_and_needs_the_factor(
    desk, clerk, settings, monkeypatch
):
    route = path("api/v1/invoices/", lambda request: HttpResponse("Facturas"))
    monkeypatch.setattr(
        registry.url_patterns, "providers", [*registry.url_patterns.providers, lambda: [route]]
    )
    settings.ROOT_URLCONF = tuple(runpy.run_path(urls.__file__)["urlpatterns"])
    assert clerk.client.get("/api/v1/invoices/").content == b"Facturas"
    desk.set(second_factor_roles=["clerk"])
    assert clerk.client.get("/api/v1/invoices/")["Location"] == "/security/"


def test_a_database_fault_at_the_gate_is_explained(clerk, monkeypatch):
    def fail(user):
        raise OperationalError("database is locked")

    monkeypatch.setattr("portal.desk._signing_in.factors.standing", fail)
    assert clerk.get("/").status == 503


def test_a_supervisor_sees_who_has_one_and_resets_it(desk, clerk, supervisor, phone):
    marks = "//tr[th/a='{}']/td[@class='field-second_factor']/text()"
    users = supervisor.get("/admin/auth/user/").tree
    assert (users.xpath(marks.format("clerk")), users.xpath(marks.format("viewer"))) == (["yes"], ["no"])
    assert "has been reset" in act_on(supervisor, "reset_second_factor", desk.clerk).text
    entry = LogEntry.objects.get()
    assert (entry.user, entry.object_repr) == (desk.supervisor, "clerk")
    assert not is_in(clerk)
    assert password().url == "/"


def test_only_the_operator_resets_the_last_supervisors(desk, supervisor):
    enrol(supervisor)
    assert "Change your own" in act_on(supervisor, "reset_second_factor", desk.supervisor).text
    assert password("supervisor").url == CHALLENGE
    call_command("reset_second_factor", "supervisor", stdout=StringIO())
    assert password("supervisor").url == "/"
    assert "command line" in LogEntry.objects.get().get_change_message()
    with pytest.raises(CommandError, match="no user named nadie"):
        call_command("reset_second_factor", "nadie")


def test_the_secrets_are_encrypted_and_have_no_admin_page(phone, settings):
    stored = {row.type: row.data for row in Authenticator.objects.all()}
    assert phone.secret not in json.dumps(stored)
    assert stored["recovery_codes"]["seed"].startswith("gAAAA")
    assert not [model for model in admin.site._registry if model.__module__.startswith("allauth")]
    settings.ENCRYPTION_KEY = "another"
    assert "Ask a supervisor to reset it" in password().press("Sign in", code=phone.code()).text


def test_an_api_tokens_user_is_hidden_and_never_signs_in(desk, supervisor):
    program = desk.user("API: crm", "supervisor")
    User.objects.filter(pk=program.pk).update(email="crm@example.com")
    assert password("API: crm").url == "/login/"
    assert not is_in(Visitor(program))
    Visitor().post("/reset/", email="crm@example.com")
    assert not mail.outbox
    assert "API: crm" not in supervisor.get("/admin/auth/user/").text
    assert supervisor.get(f"/admin/auth/user/{program.pk}/password/").status == 404
    new = {"username": "API: otro", "password1": PASSWORD, "password2": PASSWORD, "groups": 1}
    assert "Enter a valid username" in supervisor.post("/admin/auth/user/add/", **new).text
