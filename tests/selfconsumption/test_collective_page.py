"""A collective's page: all its pending notices, and its files as they are chosen."""

import pytest
from django.test import Client

from portal.cases.models import Case, Document
from portal.desk.models import Job
from selfconsumption.demo import COLLECTIVE_CAU, notice
from tests.support.collectives import PAGE, data, join, m2
from tests.support.desk import cups, fresh
from tests.support.pages import upload
from tests.support.replies import d1

NAME = f"{COLLECTIVE_CAU}_2027.txt"
LINKS = {"agreement_url": "https://example.com/a", "coefficients_url": "https://example.com/c"}


def test_every_pending_notice_of_a_member_is_shown_and_answered(desk, clerk):
    member = join(desk)
    of_two_caus = data(member, collective=False)
    of_two_caus["DatosCAU"] = [of_two_caus["DatosCAU"], data(member)["DatosCAU"]]
    replies = [d1(member, "06", collective=True), notice("11"), notice("18", of_two_caus)]
    cases = [desk.arrives(reply, member) for reply in replies]
    page = clerk.get(PAGE)
    assert all(case.code in page.text for case in cases) and "at once (3)" in page.text

    page.press("Send", **LINKS)
    job = desk.work()
    assert [fresh(case).state for case in cases] == ["accepted", "accepted", "pending"]
    assert Case.objects.filter(kind="M1").count() == 1 and "is still under way" in clerk.get(job).text


def test_answering_them_all_takes_nobody_out_who_may_be_staying(desk, clerk):
    member = join(desk)
    desk.arrives(notice("17"), member)
    page = clerk.get(PAGE)
    assert "It does not say who leaves" in page.text and "some cases need us: 1" in page.text
    page.press("Send", **LINKS)
    assert "say who leaves" in clerk.get(desk.work()).text and not Case.objects.filter(kind="M1").exists()


@pytest.mark.parametrize("address", [PAGE, "/new/M1/?parent={pk}"])
@pytest.mark.parametrize(
    ("field", "name", "content", "said"),
    [
        ("coefficients", NAME, "{ours};0,500000\r\n{other};0,500000", "The file is sound. Members: 2"),
        ("coefficients", NAME, "{other};1,000000", "is not in the file"),
        ("coefficients", NAME, "{ours};0.5\r\n{other};50%", "six decimals. Write 0,500000"),
        ("coefficients", NAME, "CUPS;reparto\r\n{ours};1,000000", "Delete that line"),
        ("coefficients", NAME, "{ours};0,333333\r\n{other};0,666666", "That comes from rounding"),
        ("coefficients", NAME, "x\r\n" * 30, "There are more faults"),
        ("coefficients", "reparto.txt", "{ours};1,000000", "Rename it, with the year"),
        ("coefficients", f"{cups(1)}A000_2027.txt", "{ours};1,000000", "that of another CAU"),
        ("coefficients", "reparto.xlsx", "PK\x03\x04", "the portal can build the coefficients file"),
        ("agreement", NAME, "{ours};1,000000", "Choose the signed agreement here"),
        ("agreement", "acuerdo.pdf", "no es un PDF", "not what its name says"),
    ],
)
def test_a_chosen_file_is_checked_and_nothing_is_kept_or_sent(desk, address, field, name, content, said):
    supply = desk.supply()
    case = desk.arrives(d1(supply, collective=True), supply)
    client = Client()
    client.force_login(desk.clerk)
    file = upload(name, content.format(ours=supply.cups, other=cups(77)))
    values = {"checking_files": "1", "decision": "accept", "cau": COLLECTIVE_CAU, f"{field}_file": file}

    response = client.post(address.format(pk=case.pk), values, headers={"HX-Request": "true"})

    assert said in response.text
    assert not (Document.objects.exists() or Job.objects.exists() or case.children.exists())


def test_a_member_is_in_it_since_joining_and_not_since_the_last_change(desk, clerk):
    member = join(desk, day="2026-03-02")
    desk.arrives(m2("03", data(member, watts=60000)), member, at="2026-09-07")
    page = clerk.get(PAGE)
    assert "02/03/2026" in page.text and "07/09/2026" not in page.text
