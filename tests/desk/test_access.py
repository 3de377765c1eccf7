import re

import pytest
from django.apps import apps
from django.contrib import admin
from django.core import mail
from django.test import Client
from django.urls import URLPattern, get_resolver, reverse

from portal.api import _tokens
from portal.api.models import Endpoint, Token
from portal.cases.models import Case, Document
from portal.cases.payments import record_payment
from portal.demo.scripts import rejection
from portal.desk._models import SavedView
from portal.desk.models import Job
from portal.exchange import outbox
from portal.exchange.models import IncomingFile
from selfconsumption.demo import COLLECTIVE_CAU
from tests.support.api import Program
from tests.support.desk import PASSWORD, fresh, undone
from tests.support.pages import Visitor, upload
from tests.support.replies import CLAIM, d1

ROLES = ["anyone", "viewer", "clerk", "supervisor"]
# Every URL: the least role that may use it, its method, and its arguments.
TABLE = """
login                   anyone      GET
logout                  anyone      POST
password_reset          anyone      GET
password_reset_confirm  anyone      GET   x x
set_up                  anyone      GET   x
set_language            anyone      POST
healthz                 anyone      GET
public_document         anyone      GET   token x
today                   viewer      GET
cases                   viewer      GET
export                  viewer      POST
case                    viewer      GET   case
dossier                 viewer      GET   case
search                  viewer      GET
supplies                viewer      GET
supply                  viewer      GET   supply
export_supplies         viewer      POST
customer                viewer      GET   customer
conflicts               viewer      GET
conflicts               clerk       POST
new_customer            clerk       GET
edit_customer           clerk       GET   customer
new_supply              clerk       GET
edit_supply             clerk       GET   supply
change_holder           clerk       GET   supply
job_columns             clerk       POST  job
job_discard             clerk       POST  job
record_payment          clerk       GET   supply
void_payment            supervisor  GET   payment
upload                  clerk       GET   payments
message                 viewer      GET   message
message_xml             viewer      GET   message
document                viewer      GET   document
inbox                   viewer      GET
incoming_file           viewer      GET   file
incoming_download       viewer      GET   file
outbox                  viewer      GET
jobs                    viewer      GET
job                     viewer      GET   job
job_result              viewer      GET   job
dashboard               viewer      GET
password_change         viewer      GET
collectives             viewer      GET
collective              viewer      GET   cau
collective              clerk       POST  cau
discounts               viewer      GET
claims_quarterly        viewer      GET
bulk_action             clerk       POST
edit_request            clerk       GET   draft
add_note                clerk       POST  case
assign                  clerk       POST  case
case_action             clerk       POST  case reject
case_action             supervisor  POST  case close_by_hand
new_request             clerk       GET   B1
edit_contact            clerk       GET   supply
revoke_document         clerk       POST  document
inbox_upload            clerk       POST
inbox_poll              clerk       POST
incoming_retry          clerk       POST  file
incoming_dismiss        clerk       POST  file
outbox_send             clerk       POST  distributor
parcel                  clerk       GET   parcel
parcel_settle           clerk       POST  parcel
upload                  clerk       GET   supplies
upload_template         clerk       GET   R1
job_confirm             clerk       POST  job
coefficients            clerk       GET
claim_delay             clerk       POST  deadline
claim_rejection         clerk       POST  rejected 035
claim_file              clerk       POST  file
practice                clerk       GET
account_login           anyone      GET
mfa_authenticate        anyone      GET
sso                     anyone      GET
openid_connect_callback anyone      GET
mfa_index               viewer      GET
account_reauthenticate  viewer      GET
mfa_activate_totp       viewer      GET
mfa_deactivate_totp     viewer      GET
mfa_add_webauthn        viewer      GET
mfa_remove_webauthn     viewer      GET   1
mfa_view_recovery_codes viewer      GET
mfa_generate_recovery_codes viewer  GET
mfa_download_recovery_codes viewer  GET
sso_link                viewer      POST
export_customer         supervisor  POST  customer
erasure                 supervisor  GET
erasure                 supervisor  POST
confirm_erasure         supervisor  POST  job
api_reference           viewer      GET
api_openapi             anyone      GET
api_unknown             anyone      GET
next_case               viewer      GET
save_view               viewer      POST  cases
remove_view             viewer      POST  view
log_call                clerk       GET   case
put_aside               clerk       GET   case
end_reminder            clerk       POST  case
answer_notices          clerk       GET   agrees
discard_unfinished      clerk       POST  1
hide_first_steps        supervisor  POST
hand_over               supervisor  GET
admin:index             supervisor  GET
"""
ROWS = [line.split() for line in TABLE.strip().splitlines()]
# Found by nobody on a desk that is set up, is no demo, and has no provider and no second factor.
ABSENT = {
    *(
        "set_up",
        "practice",
        "api_unknown",
        "sso",
        "sso_link",
        "openid_connect_callback",
        "mfa_deactivate_totp",
    ),
    *("mfa_remove_webauthn", "mfa_view_recovery_codes", "mfa_download_recovery_codes"),
}

TOKEN_ROLES = ["none", "revoked", "monitor", "viewer", "clerk", "supervisor"]
# The routes that take a token: the least role, the method, its status with an empty body, and its arguments.
TOKEN_TABLE = """
metrics             monitor     GET   200
api_supplies        viewer      GET   200
api_supply          viewer      GET   200  cups
api_cases           viewer      GET   200
api_case            viewer      GET   200  case
api_message_xml     viewer      GET   200  message
api_processes       viewer      GET   200
api_file            viewer      GET   200  file
api_events          viewer      GET   200
api_supply          clerk       PUT   400  cups
api_action          clerk       GET   200  case reject
api_action          clerk       POST  200  draft discard
api_action          clerk       POST  400  case add_note
api_requests        clerk       POST  400
api_request_fields  clerk       GET   200  R1
api_payments        clerk       POST  400
api_files           clerk       POST  400
api_documents       clerk       POST  400
api_action          supervisor  GET   200  case close_by_hand
api_action          supervisor  POST  400  case close_by_hand
api_void_payment    supervisor  POST  400  payment
"""
TOKEN_ROWS = [line.split() for line in TOKEN_TABLE.strip().splitlines()]
OUR_MODELS = [
    m for m in apps.get_models() if m.__module__.startswith(("portal", "selfc")) and not m._meta.proxy
]


@pytest.fixture
def things(desk, clerk):
    Endpoint.objects.create(name="crm", url="https://example.com", events=["case.opened"])
    Program().post("payments/", {}, Idempotency_Key="one")
    supply = desk.supply()
    case = desk.arrives(d1(supply, "19", collective=True), supply)
    rejected = desk.hear(desk.file("B1", supply, motive="01"), rejection("02", "99"))
    clerk.get(f"/new/R1/?supply={supply.pk}&subtype=009").press(
        "Send", document1_file=upload("f.pdf", b"%PDF"), **CLAIM
    )
    clerk.post("/import/B1/", file=upload("b1.csv", "cups;motivo\nx;1"))
    rows = {
        "case": case,
        "supply": supply,
        "customer": supply.customer,
        "rejected": rejected,
        "draft": desk.draft("B1", supply, motive="01"),
        "message": case.messages.get(),
        "document": Document.objects.get(),
        "file": IncomingFile.objects.first(),
        "job": desk.work(),
        "view": SavedView.objects.create(user=desk.clerk, name="Avisos", route="cases", query="process=D1"),
        "distributor": desk.distributor,
        "payment": record_payment(supply, rules=desk.rules, by=desk.clerk).payment,
        "deadline": rejected.deadlines.get(),
        "parcel": outbox.prepare_download(desk.distributor, desk.rules),
    }
    return {name: row.pk for name, row in rows.items()} | {
        "cau": COLLECTIVE_CAU,
        "cups": supply.cups,
        "token": rows["document"].token,
    }


def test_the_table_has_every_url():
    named = {entry.name for entry in get_resolver().url_patterns if isinstance(entry, URLPattern)}
    included = [entry.namespace for entry in get_resolver().url_patterns if not isinstance(entry, URLPattern)]
    assert (named | {"admin:index"}, included) == ({row[0] for row in ROWS + TOKEN_ROWS}, ["admin"])


@pytest.mark.parametrize("role", ROLES)
def test_every_url_for_every_role(desk, things, role):
    user = getattr(desk, role, None)
    Job.objects.update(user=user or desk.clerk)
    SavedView.objects.update(user=user or desk.clerk)
    for name, least, method, *arguments in ROWS:
        with undone():
            url = reverse(name, args=[things.get(argument, argument) for argument in arguments])
            data = {"format": "csv"} if name.startswith("export") else {}
            response = getattr(Visitor(user).client, method.lower())(url, data, follow=True)
            sent_to_login = any("/login/?next=" in place for place, _status in response.redirect_chain)
            if ROLES.index(role) >= ROLES.index(least):
                assert response.status_code == (404 if name in ABSENT else 200), name
                assert not sent_to_login or role == "anyone", name
            else:
                assert sent_to_login if role == "anyone" else response.status_code == 403, name


def client_with_token(desk, role):
    if role == "none":
        return Client()
    program = Program("supervisor" if role == "revoked" else role)
    if role == "revoked":
        _tokens.revoke(Token.objects.filter(pk=program.token.pk), now=desk.rules.now)
    return program.client


def statuses_by_token_route(client, things):
    for name, least, method, status, *arguments in TOKEN_ROWS:
        with undone():
            url = reverse(name, args=[things.get(argument, argument) for argument in arguments])
            yield (method, url), least, int(status), client.generic(method, url).status_code


@pytest.mark.parametrize("role", TOKEN_ROLES)
def test_every_route_of_the_api_for_every_token(desk, things, role):
    for route, least, allowed, status in statuses_by_token_route(client_with_token(desk, role), things):
        refused = 401 if role in ("none", "revoked") else 403
        assert status == (allowed if TOKEN_ROLES.index(role) >= TOKEN_ROLES.index(least) else refused), route


def test_the_table_of_tokens_has_every_method_of_every_route():
    views = {
        entry.name: entry.callback for entry in get_resolver().url_patterns if isinstance(entry, URLPattern)
    }
    methods = {
        (name, method)
        for name in {row[0] for row in TOKEN_ROWS}
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE")
        if hasattr(views[name].view_class, method.lower())
    }
    assert methods == {(row[0], row[2]) for row in TOKEN_ROWS}


def test_no_session_opens_a_route_of_the_api_and_no_token_a_page(desk, things, supervisor):
    assert {status for *_row, status in statuses_by_token_route(supervisor.client, things)} == {401}
    client = client_with_token(desk, "supervisor")
    for name, least, method, *arguments in ROWS:
        if least != "anyone":
            url = reverse(name, args=[things.get(argument, argument) for argument in arguments])
            assert "/login/?next=" in client.generic(method, url).get("Location", ""), name


@pytest.mark.long
def test_no_odd_value_in_an_address_gives_an_error(desk, things, supervisor):
    names = (
        "q find page show supply parent copy subtype cau built back next sort format distributor due_to term "
        "kind case customer mark status tariff job topic assignee after unfinished first last from undated"
    )
    for name, _least, method, *arguments in ROWS:
        for odd in ("", "-1", "9" * 40, "²", "<b>'\"%s", "\0") if method == "GET" else ():
            url = reverse(name, args=[things.get(argument, argument) for argument in arguments])
            page = supervisor.get(url, **dict.fromkeys(names.split(), odd))
            assert page.status < 500 and b"<b>'\"%s" not in page.content, (name, odd)


def test_a_job_is_private_to_its_user_and_supervisors(desk, things, supervisor):
    url = f"/jobs/{things['job']}/result/"
    assert (Visitor(desk.viewer).get(url).status, supervisor.get(url).status) == (404, 200)


def test_every_model_opens_in_the_admin_for_supervisors_alone(desk, things, supervisor, clerk):
    assert set(OUR_MODELS) <= set(admin.site._registry)
    for model in admin.site._registry:
        url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
        assert (supervisor.get(url).status, supervisor.get(url, q="ñ 1").status, clerk.get(url).status) == (
            200,
            200,
            403,
        )
        for row in model.objects.all()[:2]:
            assert supervisor.get(f"{url}{row.pk}/change/").status == 200, model


@pytest.mark.parametrize("model", ["case", "message", "event"])
def test_records_cannot_be_edited_or_deleted_in_the_admin(things, supervisor, model):
    url = f"/admin/cases/{model}/{apps.get_model('cases', model).objects.first().pk}"
    assert {
        supervisor.post(f"{url}/{verb}/", state="annulled", post="yes").status
        for verb in ("change", "delete")
    } == {403}
    assert Case.objects.get(pk=things["case"]).state == "pending"


def test_five_wrong_passwords_lock_the_user_until_a_supervisor_unlocks(desk, supervisor):
    for _attempt in range(5):
        Visitor().post("/login/", username="clerk", password="mala")
    assert Visitor().post("/login/", username="clerk", password=PASSWORD).status == 429
    supervisor.post("/admin/auth/user/", action="unlock", _selected_action=desk.clerk.pk)
    assert Visitor().post("/login/", username="clerk", password=PASSWORD).url == "/"


def test_a_password_is_reset_by_e_mail_and_changed(desk):
    visitor = Visitor()
    visitor.post("/reset/", email="clerk@example.com")
    form = visitor.get(re.search(r"/reset/\S+", mail.outbox[0].body)[0])
    visitor.post(form.url, new_password1="otra-clave-larga", new_password2="otra-clave-larga")
    assert visitor.post("/login/", username="clerk", password="otra-clave-larga").url == "/"
    page = visitor.post(
        "/password/", old_password="otra-clave-larga", new_password1=PASSWORD, new_password2=PASSWORD
    )
    assert "Your password has been changed" in page.text


def test_the_admin_sets_another_users_password_but_not_ones_own(desk, supervisor):
    typed = {"password1": "otra-clave-larga", "password2": "otra-clave-larga", "usable_password": "true"}
    for user, is_set in ((desk.clerk, True), (desk.supervisor, False)):
        supervisor.post(f"/admin/auth/user/{user.pk}/password/", **typed)
        assert fresh(user).check_password("otra-clave-larga") == is_set


def test_pages_carry_a_strict_content_security_policy(clerk):
    policy = clerk.get("/").response["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
