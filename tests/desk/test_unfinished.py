"""Nothing typed is lost: requests saved before they are complete, and forms sent after the session ended."""

import pytest
from django.test import Client

from portal.cases.models import Case
from portal.contracts import editing
from portal.desk import _unfinished
from portal.desk._models import UnfinishedRequest
from tests.support.debts import pay
from tests.support.desk import PASSWORD, cups
from tests.support.pages import Visitor, upload
from tests.support.personal_data import erase, grow_old, leave

TEXT = "El contador marca menos."
FROM_A_CASE = {"Referer": "http://testserver/cases/7/?x=1"}


def half_a_claim(clerk, supply, **typed):
    return clerk.get(f"/new/R1/?supply={supply.pk}&subtype=009").press(
        "Save as a draft", comments=TEXT, **typed
    )


def test_a_colleague_finishes_it_with_its_text_and_its_file(desk, clerk, supervisor):
    supply = desk.supply()
    half_a_claim(clerk, supply, document1_file=upload("foto.pdf", b"%PDF"))
    assert not Case.objects.exists() and "Unfinished requests" in clerk.get(supply).text
    page = supervisor.get("/").follow("Go on with it")
    assert "clerk saved this unfinished" in page.text and "foto.pdf" in page.text
    page.press("Send to the distributor", invoice="F-1")
    claim = Case.objects.get()
    assert (claim.state, claim.values["comments"], claim.documents.get().name) == (
        "requested",
        TEXT,
        "foto.pdf",
    )
    assert not UnfinishedRequest.objects.exists()
    assert "filed or discarded since" in clerk.get(page.url).text


def test_saving_it_again_replaces_it_and_a_complete_one_becomes_a_draft(desk, clerk):
    page = half_a_claim(clerk, desk.supply()).press("Save as a draft", origin="Q-7")
    assert UnfinishedRequest.objects.get().values["origin"] == ["Q-7"]
    page.press("Save as a draft", invoice="F-1")
    assert (Case.objects.get().state, UnfinishedRequest.objects.count()) == ("draft", 0)


def test_two_clerks_who_have_it_open_are_told_of_each_other_and_keep_their_text(desk, clerk, supervisor):
    mine = half_a_claim(clerk, desk.supply())
    theirs = supervisor.get(mine.url).press("Save as a draft", origin="Suyo")
    mine = mine.press("Save as a draft", comments="Mío.")
    assert "supervisor saved this while you had it open" in mine.text and "Mío." in mine.text
    assert UnfinishedRequest.objects.get().values["origin"] == ["Suyo"]
    theirs.press("Send to the distributor", invoice="F-1")
    mine = mine.press("Save as a draft")
    assert "supervisor has filed this as R1" in mine.text and "Mío." in mine.text
    assert (Case.objects.count(), UnfinishedRequest.objects.count()) == (1, 0)


def test_its_subtype_can_be_changed_and_the_text_stays(desk, clerk):
    page = half_a_claim(clerk, desk.supply()).follow("Choose another").follow("003")
    assert page.tree.xpath("//input[@name='subtype']/@value") == ["003"] and TEXT in page.text


def test_a_new_customers_form_creates_nobody_until_it_is_filed(clerk):
    clerk.get("/new/customer/").press("Save as a draft", cups=cups(9), name="Eva\0", nif="123")
    page = clerk.get("/")
    assert "Eva" in page.text and cups(9) in page.text
    assert page.follow("Go on with it").tree.xpath("//input[@name='nif']/@value") == ["123"]
    assert "No supply point matches" in clerk.get("/supplies/").text


def test_a_file_that_cannot_be_kept_is_named(desk, clerk):
    page = half_a_claim(clerk, desk.supply(), document1_file=upload("foto.pdf", b"no es un PDF"))
    assert "The file foto.pdf could not be kept." in page.text and TEXT in page.text


def test_it_is_never_shown_saved_or_sent_for_a_new_holder(desk, clerk):
    supply = desk.supply()
    page = half_a_claim(clerk, supply)
    editing.change_holder(
        supply, desk.supply().customer, day=desk.rules.today, reason="", rules=desk.rules, by=desk.clerk
    )
    for answer in (clerk.get(page.url), page.press("Save as a draft"), page.press("Send to", invoice="F-1")):
        assert "written for another holder" in answer.text and TEXT not in answer.text
    assert (UnfinishedRequest.objects.get().customer, Case.objects.count()) == (supply.customer, 0)
    clerk.get("/").press("Discard it")
    assert not UnfinishedRequest.objects.exists()


@pytest.mark.parametrize(("motive", "is_stopped"), [("03", True), ("04", True), ("01", False)])
def test_a_cut_begun_before_a_payment_cannot_follow_it(desk, clerk, motive, is_stopped):
    supply = desk.supply()
    page = clerk.get(f"/new/B1/?supply={supply.pk}").press("Save as a draft", motive=motive, day="pronto")
    pay(desk, supply)
    desk.travel("2027-01-25")
    clerk.login()
    assert ("A payment has been recorded since" in page.press("Send to", day="").text) == is_stopped
    assert Case.objects.exists() != is_stopped


def test_it_goes_when_discarded_after_ninety_days_or_with_its_customer(desk, clerk):
    supply = desk.supply()
    half_a_claim(clerk, supply).press("Discard it")
    assert not UnfinishedRequest.objects.exists()
    half_a_claim(clerk, desk.supply())
    for day, left in (("2027-03-20", 1), ("2027-03-22", 0)):
        desk.travel(day)
        _unfinished.sweep(desk.rules)
        assert UnfinishedRequest.objects.count() == left
    half_a_claim(clerk.login(), supply)
    assert TEXT in str(list(_unfinished.sections(supply.customer)))
    leave(desk, supply)
    grow_old(desk)
    erase(desk)
    assert not UnfinishedRequest.objects.exists()


def test_signing_in_again_leads_back_to_the_page_of_the_form(desk):
    response = Client().post("/cases/7/note/", {"text": TEXT}, headers=FROM_A_CASE)
    assert response.url == "/login/?next=/cases/7/%3Fx%3D1&interrupted=1"
    assert Visitor().post(response.url, username="clerk", password=PASSWORD).url == "/cases/7/?x=1"


def test_a_live_check_sends_the_whole_page_to_sign_in(desk):
    response = Client().post("/new/R1/", headers=FROM_A_CASE | {"HX-Request": "true"})
    assert response["HX-Redirect"] == "/login/?next=/cases/7/%3Fx%3D1&interrupted=1"


def test_an_expired_form_leads_back_only_to_a_page_of_ours(desk):
    strict = Client(enforce_csrf_checks=True)
    assert b'href="/cases/7/?x=1"' in strict.post("/cases/7/note/", headers=FROM_A_CASE).content
    for address in ("https://example.com/cases/7/", "http://testserver//example.com/"):
        assert b"example.com" not in strict.post("/cases/7/note/", headers={"Referer": address}).content
