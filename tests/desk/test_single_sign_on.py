"""Single sign-on, against a provider on loopback."""

from urllib.parse import parse_qs, urlsplit

import pytest
from allauth.socialaccount.models import SocialAccount
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Group, User
from django.core import mail
from django.core.exceptions import ImproperlyConfigured

from portal.desk import setting_up
from portal.desk._signing_in import claims, configuration
from portal.supplies.models import Retailer
from tests.support.desk import PASSWORD
from tests.support.factors import GROUPS, enrol, quick_hashes, running_provider, use_provider  # noqa: F401
from tests.support.installation import free_port
from tests.support.pages import Visitor

BUTTON = "Sign in with your company account"
CLERKS = ["atr-gestion"]
CLERKS_EMAIL = {"email": "Clerk@example.com", "email_verified": True}


@pytest.fixture(scope="module")
def running():
    with running_provider() as provider:
        yield provider


@pytest.fixture
def provider(running, desk, settings):
    use_provider(settings, running.issuer)
    return running


def leave(visitor, start="/sso/"):
    return visitor.client.get(start)["Location"]


def arrive(provider, subject="u1", *, visitor=None, start="/sso/", **said):
    visitor = visitor or Visitor()
    provider.knows(subject, **{"preferred_username": "ana", "groups": CLERKS} | said)
    return visitor.get(provider.answer(leave(visitor, start), sub=subject))


def link(provider, visitor, subject="u1", **said):
    provider.knows(subject, **{"groups": CLERKS} | said)
    leaving = visitor.get("/security/").press("Link my company account")
    return visitor.get(provider.answer(leaving.response["Refresh"].removeprefix("0; url="), sub=subject))


def who(page):
    return page.visitor.get("/login/").response.wsgi_request.user.username


def roles_of(name):
    return sorted(Group.objects.filter(user__username=name).values_list("name", flat=True))


def test_without_a_provider_there_is_no_button_and_no_route(desk):
    assert BUTTON not in Visitor().get("/login/").text
    assert {Visitor().get(address).status for address in ("/sso/", "/sso/callback/")} == {404}


def test_a_new_person_gets_a_user_and_reaches_the_page_that_they_asked_for(provider):
    [start] = Visitor().get("/cases/?q=a&page=1").tree.xpath(f"//a[contains(., '{BUTTON}')]/@href")
    page = arrive(provider, start=start, email="ana@example.com", email_verified=True, given_name="Ana")
    ana = User.objects.get(username="ana")
    assert (page.url, who(page), roles_of("ana")) == ("/cases/?q=a&page=1", "ana", ["clerk"])
    assert (ana.email, ana.first_name, ana.has_usable_password()) == ("ana@example.com", "Ana", False)
    Visitor().post("/reset/", email="ana@example.com")
    assert not mail.outbox
    assert Visitor().post("/login/", username="clerk", password=PASSWORD).url == "/"


def test_the_request_uses_pkce_and_takes_nothing_from_the_address(provider):
    start = "/sso/?next=https://example.org/&scope=offline_access&process=connect"
    asked = parse_qs(urlsplit(leave(Visitor(), start)).query)
    assert sorted(asked["scope"][0].split()) == ["email", "openid", "profile"]
    assert asked["code_challenge_method"] == ["S256"]
    assert asked["redirect_uri"] == ["http://testserver/sso/callback/"]
    assert arrive(provider, start=start).url == "/"


def test_roles_are_set_again_at_each_sign_in_and_a_new_name_is_the_same_person(provider):
    arrive(provider, groups=["atr-jefes", "atención", "cafetería"])
    assert roles_of("ana") == ["clerk", "supervisor"]
    assert who(arrive(provider, groups="atr-lectura", preferred_username="supervisor")) == "ana"
    assert roles_of("ana") == ["viewer"]


@pytest.mark.parametrize("groups", [[], ["cafetería", "clerk"], None, {"atr-gestion": 1}, [CLERKS], 7])
def test_someone_in_no_mapped_group_is_refused_and_gets_no_user(provider, groups):
    page = arrive(provider, groups=groups)
    assert (page.status, who(page)) == (403, "")
    assert "in no group that may use the portal" in page.text
    assert not User.objects.filter(username="ana").exists()


def test_leaving_the_groups_takes_the_roles_and_the_open_sessions(provider):
    earlier = arrive(provider)
    assert arrive(provider, groups=[]).status == 403
    assert (roles_of("ana"), who(earlier)) == ([], "")


@pytest.mark.parametrize(
    ("claim", "said"),
    [
        ("realm_access.roles", {"realm_access": {"roles": ["atr-jefes"]}}),
        ("https://example.com/groups", {"https://example.com/groups": ["atr-jefes"]}),
    ],
)
def test_the_groups_may_be_in_another_claim(provider, settings, claim, said):
    settings.OIDC_GROUPS_CLAIM = claim
    arrive(provider, **said)
    assert roles_of("ana") == ["supervisor"]


def test_a_deactivated_user_stays_out_whether_linked_or_not(provider):
    arrive(provider)
    User.objects.filter(username__in=["ana", "clerk"]).update(is_active=False)
    for page in (arrive(provider), arrive(provider, "u2", **CLERKS_EMAIL)):
        assert "has been deactivated" in page.text
        assert who(page) == ""


def test_a_verified_email_finds_the_existing_user_whose_password_still_works(provider):
    assert arrive(provider, groups=[], **CLERKS_EMAIL).status == 403
    assert roles_of("clerk") == ["clerk"]
    assert who(arrive(provider, groups=["atr-lectura"], **CLERKS_EMAIL)) == "clerk"
    assert roles_of("clerk") == ["viewer"]
    assert Visitor().post("/login/", username="clerk", password=PASSWORD).url == "/"


@pytest.mark.parametrize(
    "said",
    [
        {"preferred_username": "supervisor"},
        {"preferred_username": "Supervisor"},
        {"preferred_username": "ｓupervisor"},
        {"email": "supervisor@example.com"},
        {"email": "supervisor@example.com", "email_verified": False},
        {"email": "supervisor@example.com", "email_verified": "false"},
    ],
)
def test_an_equal_name_or_an_unverified_email_takes_over_nobody(provider, said):
    page = arrive(provider, **said)
    assert "already has a user with your name or e-mail" in page.text
    assert (who(page), roles_of("supervisor"), User.objects.count()) == ("", ["supervisor"], 3)


def test_an_email_that_two_users_share_finds_neither(provider):
    User.objects.update(email="clerk@example.com")
    assert arrive(provider, **CLERKS_EMAIL).status == 403


def test_an_email_passed_on_to_someone_else_finds_nobody_until_a_supervisor_unlinks(
    provider, desk, supervisor
):
    former = arrive(provider, "u1", **CLERKS_EMAIL).visitor
    assert arrive(provider, "u2", **CLERKS_EMAIL).status == 403
    supervisor.post("/admin/auth/user/", action="unlink", _selected_action=desk.clerk.pk)
    assert LogEntry.objects.get().object_repr == "clerk" and former.get("/").url.startswith("/login/")
    assert who(arrive(provider, "u2", **CLERKS_EMAIL)) == "clerk"


def test_the_same_subject_at_another_issuer_is_someone_else(provider):
    arrive(provider)
    SocialAccount.objects.update(provider="https://former.example.com")
    assert who(arrive(provider, preferred_username="berta")) == "berta"


def test_nobody_becomes_an_api_tokens_user(provider, desk):
    program = desk.user("API: crm", "supervisor")
    User.objects.filter(pk=program.pk).update(email="crm@example.com")
    page = arrive(provider, preferred_username="API: crm", email="crm@example.com", email_verified=True)
    assert who(page) == "API-crm"
    SocialAccount.objects.update(user=program)
    assert arrive(provider).status == 403


@pytest.mark.parametrize("odd", ["", "a\0b", "x" * 400, 7, ["a"]], ids=range(5))
def test_odd_names_still_give_a_valid_user(provider, odd):
    page = arrive(provider, preferred_username=odd, given_name=odd, family_name=odd)
    assert page.url == "/"
    User.objects.get(username=who(page)).full_clean()


def test_a_signed_in_user_links_their_own_account_and_only_one(provider, desk, clerk):
    assert link(provider, clerk, groups=[]).status == 403
    assert "Your company account is linked" in link(provider, clerk).text
    assert who(arrive(provider)) == "clerk"
    assert "already linked to another" in link(provider, Visitor(desk.viewer)).text
    assert roles_of("viewer") == ["viewer"]


def test_linking_asks_for_the_password_in_an_old_session(provider, desk, clerk):
    desk.clock.shift(6 * 60)
    page = clerk.post("/sso/link/")
    assert "Refresh" not in page.response
    assert provider.issuer in page.press("Continue", password=PASSWORD).response["Refresh"]


def test_the_portals_second_factor_applies_after_the_provider(provider, desk):
    desk.set(second_factor_roles=["clerk"])
    page = arrive(provider)
    assert page.url == "/security/"
    desk.clock.shift(6 * 60)
    assert "To go on, sign in again" in page.follow("Set up an app").text
    assert arrive(provider, visitor=page.visitor, start="/sso/?next=/security/app/").url == "/security/app/"
    phone, _codes = enrol(page.visitor)
    page = arrive(provider, start="/sso/?next=/cases/")
    assert (page.url, who(page)) == ("/login/second-factor/", "")
    assert page.press("Sign in", code=phone.code()).url == "/cases/"


def test_an_answer_works_once_and_only_in_the_browser_that_asked(provider):
    provider.knows("u1", groups=CLERKS)
    visitor = Visitor()
    back = provider.answer(leave(visitor), sub="u1")
    assert Visitor().get(back).status == 400
    assert visitor.get(back).url == "/"
    assert "Start again" in visitor.get(back).text


def test_a_refusal_at_the_provider_is_explained(provider):
    visitor = Visitor()
    state = parse_qs(urlsplit(leave(visitor)).query)["state"][0]
    assert "was cancelled" in visitor.get("/sso/callback/", error="access_denied", state=state).text


@pytest.mark.parametrize("fault", ["down", "no provider there", "down on the way back", "wrong code"])
def test_a_provider_that_fails_gives_a_clear_page(provider, settings, fault):
    visitor = Visitor()
    back = provider.answer(leave(visitor), sub="u1")
    if fault.startswith("down"):
        use_provider(settings, f"http://127.0.0.1:{free_port()}")
    elif fault == "no provider there":
        use_provider(settings, f"{provider.issuer}/nothing")
    addresses = {"down on the way back": back, "wrong code": back.replace("code=", "code=x")}
    page = visitor.get(addresses.get(fault, "/sso/"))
    assert page.status == 503
    assert "sign-in service does not answer" in page.text
    assert page.follow("Back to signing in").status == 200


@pytest.mark.parametrize(
    "answer",
    [
        {"userinfo": {"sub": "u1"}},
        {"id_token": {"sub": "u1", "iss": "https://other.example.com"}},
        {"id_token": {"sub": "u1", "iss": "https://id.example.com"}, "userinfo": {"sub": "u2"}},
    ],
)
def test_claims_of_another_issuer_or_about_two_people_are_not_believed(settings, answer):
    settings.OIDC_ISSUER = "https://id.example.com"
    with pytest.raises(claims.BadClaims):
        claims.read(answer)


def test_one_email_does_not_borrow_the_verification_of_another(settings):
    settings.OIDC_ISSUER = "https://id.example.com"
    token = {"sub": "u1", "iss": "https://id.example.com/", "email": "a@example.com", "email_verified": True}
    assert claims.read({"id_token": token, "userinfo": {"email": "a@example.com"}}).is_email_verified
    assert not claims.read({"id_token": token, "userinfo": {"email": "b@example.com"}}).is_email_verified


@pytest.mark.parametrize("mistake", [{"issuer": "http://id.example.com"}, {"client_id": ""}, {"groups": {}}])
def test_an_unsafe_or_useless_configuration_is_refused(mistake):
    given = {
        "issuer": "https://id.example.com",
        "client_id": "c",
        "secret": "",
        "scopes": "",
        "groups": GROUPS,
    }
    with pytest.raises(ImproperlyConfigured, match="ATR_OIDC_"):
        configuration.providers(**given | mistake)


def test_a_used_set_up_link_stays_dead_when_the_last_supervisor_loses_the_role(provider):
    User.objects.all().delete()
    used = setting_up.token()
    first = User(username="jefa", email="jefa@example.com")
    first.set_password(PASSWORD)
    setting_up.set_up(retailer=Retailer.objects.get(), supervisor=first)
    arrive(provider, email="jefa@example.com", email_verified=True)
    assert roles_of("jefa") == ["clerk"]
    assert Visitor().get(f"/setup/{used}/").status == 404
    assert Visitor().get(f"/setup/{setting_up.token()}/").status == 200
