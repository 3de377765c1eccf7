"""Who is erased, who is kept back, and what comes afterwards."""

import io
from unittest.mock import Mock

import pytest
from django.core.management import CommandError, call_command
from django.db import OperationalError

from portal.cases.models import Case, Document, Message
from portal.cases.payments import record_payment
from portal.contracts import editing, reading
from portal.contracts.signals import _personal_data_erased
from portal.desk._personal_data import erasing_records, files
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.models._personal_data import Erasure
from selfconsumption.demo import installation
from tests.support.api import Program, case_of
from tests.support.collectives import caus, m2
from tests.support.contracts import activation, listed
from tests.support.desk import cups, fresh, nif
from tests.support.pages import Visitor, upload
from tests.support.personal_data import (
    Exported,
    close,
    columns_with,
    end,
    erase,
    grow_old,
    leave,
    marks_in,
    obstacles,
    person,
    rows,
)
from tests.support.replies import CLAIM, SWITCH_ANNOUNCED, SWITCHED_AWAY, d1, r1_closed, r1_news


def test_it_is_off_until_a_supervisor_sets_the_years(desk, supervisor, clerk):
    leave(desk, desk.supply())
    with pytest.raises(CommandError, match="Erasure is off"):
        call_command("erase_personal_data")
    page = supervisor.post("/erasure/")
    assert "Erasure is off" in page.text and "Preview the erasure" not in page.text
    assert "five years (RD 88/2026)" in page.follow("Set the years").text
    assert clerk.get("/erasure/").status == 403 and not Erasure.objects.exists()


def test_a_supervisor_previews_and_confirms_and_only_those_who_were_shown_and_are_still_due_go(desk):
    due, returns, busy, unseen = (desk.supply(customer=person(f"N{number}", number)) for number in range(4))
    open_case = desk.file("R1", busy, **CLAIM)
    unseens_case = desk.file("R1", unseen, **CLAIM)
    for supply in (due, returns, busy, unseen):
        end(desk, supply)
    grow_old(desk)
    supervisor = Visitor(desk.supervisor)
    supervisor.get("/erasure/").press("Preview the erasure")
    preview = supervisor.get(desk.work())
    assert "to be erased: 2; kept back: 2" in preview.text and f"Case {open_case} is open" in preview.text
    assert "Nothing was erased" in preview.press("Erase their personal data").text
    assert not Customer.objects.exclude(erased_at=None).exists()

    close(desk, unseens_case)
    desk.draft("R1", returns, **CLAIM)
    preview.press("Erase their personal data", understood="on")
    assert (
        "Customers erased: 1, with 0 cases and 0 messages. Kept back: 1" in supervisor.get(desk.work()).text
    )
    assert list(Customer.objects.exclude(erased_at=None)) == [due.customer]
    assert columns_with(["NombreN0", due.customer.nif]) == set()
    assert Erasure.objects.values_list("user__username", "customers").get() == ("supervisor", 1)
    assert "no longer valid" in preview.press("Erase their personal data", understood="on").text


def test_the_dry_run_says_who_and_erases_nobody(desk):
    supply = desk.supply()
    leave(desk, supply)
    grow_old(desk)
    output = io.StringIO()
    call_command("erase_personal_data", "--dry-run", stdout=output)
    assert f"{supply.customer.nif} Iñigo Ejemplo: To be erased" in output.getvalue()
    assert not fresh(supply.customer).erased_at
    call_command("erase_personal_data", stdout=output)
    assert fresh(supply.customer).erased_at and "Customers erased: 1" in output.getvalue()


def test_whoever_still_has_something_with_us_is_kept_back(desk):
    supplies = {name: desk.supply() for name in ("contract", "prospect", "recent", "conflict", "tray")}
    desk.arrives(activation("C1-06", "2026-12-21"), supplies["conflict"])
    leave(desk, *(supply for name, supply in supplies.items() if name != "conflict"))
    desk.travel("2027-02-01")
    listed(cups=supplies["conflict"].cups, nif=supplies["conflict"].customer.nif)
    others = {"contract": desk.supply(), "prospect": desk.supply(status="prospect"), "recent": desk.supply()}
    for name, other in others.items():
        other.customer = supplies[name].customer
        other.save()
    desk.take(f"<roto>{supplies['tray'].cups} {others['contract'].cups}".encode())
    desk.travel("2030-01-10")
    end(desk, others["recent"])
    grow_old(desk)
    said = obstacles(desk)
    expected = {
        "contract": "still have a contract",
        "prospect": "are a prospect",
        "recent": "ended on 10/01/2030",
        "conflict": "sources disagree",
        "tray": "has not been read",
    }
    for name, text in expected.items():
        assert text in said[supplies[name].customer_id], name
    erase(desk)
    assert not any(fresh(supply.customer).erased_at for supply in supplies.values())


def test_a_contract_is_due_the_day_after_its_years_have_passed(desk):
    supply = desk.supply()
    leave(desk, supply)
    desk.set(retention_years=5)
    desk.travel("2031-12-21")
    assert obstacles(desk) == {}
    desk.travel("2031-12-22")
    assert obstacles(desk) == {supply.customer_id: ""}


def test_a_later_holder_of_the_same_cups_stays_whole_and_goes_in_their_turn(desk):
    supply = desk.supply(customer=person("Viejo", 1), address="Calle Común, 1", main_home=True)
    former = supply.customer
    contract = {"Autoconsumo": installation(supply)}
    desk.arrives(activation("C1-05", "2026-12-01", contract), supply)
    close(desk, desk.arrives(d1(supply, "06"), supply))
    close(desk, desk.file("B1", supply, motive="01"))
    desk.travel("2027-03-01")
    later = Customer.objects.create(nif=nif(500), **person("Nuevo", 2))
    reason = f"Falleció {former.name}."
    editing.change_holder(supply, later, day=desk.rules.today, reason=reason, rules=desk.rules, by=desk.clerk)
    case = desk.file("R1", fresh(supply), **CLAIM)
    desk.arrives(SWITCH_ANNOUNCED, supply, process="C1")
    grow_old(desk)

    def theirs():
        mine = rows(Case, pk=case.pk), rows(Message, issued_at__year=2027), rows(Customer, pk=later.pk)
        return mine, rows(SupplyPoint), reading.contracts(supply, desk.rules), caus(supply)

    before = theirs()
    erase(desk)
    assert theirs() == before and caus(supply)
    assert columns_with(["Viejo", former.nif]) == set()
    clerk = Visitor(desk.clerk)
    for url in (f"/supplies/{supply.pk}/", *(f"/new/{kind}/?supply={supply.pk}" for kind in ("M1", "B1"))):
        assert clerk.get(url).status == 200
    erased_cases = rows(Case, contract_holder=former)
    desk.arrives(d1(supply, "06"), supply)
    desk.arrives(m2("06", installation(supply)), supply)
    record_payment(supply, rules=desk.rules, by=desk.clerk)
    desk.findings("B1", fresh(supply), motive="03")
    assert rows(Case, contract_holder=former) == erased_cases

    leave(desk, supply)
    desk.travel("2040-01-10")
    erase(desk)
    assert columns_with(["Nuevo", "Calle Com"]) == set()


def test_a_collectives_document_stays_until_its_last_user_goes(desk, clerk):
    first, second = desk.supply(), desk.supply()
    notices = [desk.arrives(d1(supply, "19", collective=True), supply) for supply in (first, second)]
    clerk.get(f"/self-consumption/cau/{notices[0].group}/").press(
        "Send",
        decision="accept",
        agreement_file=upload("acuerdo.pdf", b"%PDF acuerdo"),
        coefficients_url="https://example.com/reparto",
    )
    desk.work()
    desk.deliver(notices[0])
    leave(desk, first)
    grow_old(desk)
    erase(desk)
    document = Document.objects.get()
    assert fresh(first.customer).erased_at and document.case.supply == second
    assert document.file.read() == b"%PDF acuerdo"


@pytest.mark.parametrize("is_sent", [True, False])
def test_a_document_stays_with_another_customers_request_that_has_its_token(desk, is_sent):
    program = Program()
    token = program.send("POST", "documents/?name=poder.pdf", b"%PDF poder").json()["token"]
    former, present = desk.supply(), desk.supply()
    attaching = {"motivo": "01", "document1": {"token": token}}
    desk.deliver(case_of(program.file("B1", cups=former.cups, **attaching)))
    leave(desk, former)
    grow_old(desk)
    request = case_of(program.file("B1", cups=present.cups, submit=is_sent, **attaching))
    assert erase(desk).entry.customers == 1
    document = Document.objects.get(token=token, revoked_at=None)
    assert (document.case, document.file.read()) == (request, b"%PDF poder")


def test_an_upload_that_nothing_attaches_is_previewed_and_goes_once_it_is_as_old(desk):
    program = Program()
    program.send("POST", "documents/?name=viejo.pdf", b"%PDF")
    token = program.send("POST", "documents/?name=borrador.pdf", b"%PDF").json()["token"]
    program.file("B1", cups=desk.supply().cups, submit=False, motivo="01", document1={"token": token})
    grow_old(desk)
    program.send("POST", "documents/?name=nuevo.pdf", b"%PDF")
    output = io.StringIO()
    call_command("erase_personal_data", "--dry-run", stdout=output)
    assert "that no case attaches: 1." in output.getvalue()
    supervisor = Visitor(desk.supervisor)
    supervisor.get("/erasure/").press("Preview the erasure")
    assert "that no case attaches: 1." in supervisor.get(desk.work()).text
    assert Document.objects.count() == 3
    erase(desk)
    assert sorted(Document.objects.values_list("name", flat=True)) == ["borrador.pdf", "nuevo.pdf"]


def test_an_erased_message_is_still_a_duplicate_and_what_comes_late_goes_with_the_next_run(desk):
    supply = desk.supply()
    case = desk.file("R1", supply, **CLAIM)
    news = desk.answer(case, r1_news("02", "NoticiaAntigua"))
    desk.take(news)
    leave(desk, supply)
    grow_old(desk)
    erase(desk)
    erased = rows(Case)
    intake = desk.take(news, desk.answer(case, r1_closed(Observaciones="CierreTardio")))
    assert (intake.totals["duplicate"], intake.totals["other"], intake.problems) == (1, 1, [])
    clerk = Visitor(desk.clerk)
    assert "can no longer change" in clerk.post(f"/cases/{case.pk}/note/", text="NotaTardia").text
    assert rows(Case) == erased
    desk.arrives(SWITCHED_AWAY, supply, process="C1", at="2026-12-22")
    erase(desk)
    assert columns_with(["NoticiaAntigua", "CierreTardio", "NotaTardia"]) == set()


def test_a_claim_without_a_supply_point_is_theirs_by_the_nif_in_its_form(desk):
    supply = desk.supply(customer=person("Suelto", 1))
    typed = {
        "nif": supply.customer.nif,
        "name": "NombreSuelto",
        "surname": "ApellidoSuelto",
        "phone": "677100001",
    }
    claim = desk.draft("R1", None, **CLAIM, **typed, cups=cups(800), distributor=desk.distributor.pk)
    leave(desk, supply)
    grow_old(desk)
    assert f"Case {claim} is open" in obstacles(desk)[supply.customer_id]
    close(desk, claim)
    erase(desk)
    assert columns_with(["Suelto"]) == set()


def test_a_former_holders_claim_neither_gives_away_nor_keeps_the_later_holder(desk):
    supply = desk.supply()
    former = supply.customer
    later = Customer.objects.create(nif=nif(500), **person("Nuevo", 2))
    desk.travel("2027-03-01")
    editing.change_holder(supply, later, day=desk.rules.today, reason="", rules=desk.rules, by=desk.clerk)
    typed = {
        "nif": former.nif,
        "name": "Iñigo",
        "surname": "Ejemplo",
        "phone": former.phone,
        "email": former.email,
    }
    claim = desk.draft("R1", fresh(supply), **CLAIM, **typed, contact="Iñigo")
    assert claim.contract_holder == former and "NombreNuevo" in str(claim.values)
    assert marks_in(Exported(desk, former).content, ["NombreNuevo", "ApellidoNuevo", later.nif]) == set()

    desk.supply().customer.supplies.update(customer=former)
    end(desk, supply)
    grow_old(desk)
    assert f"Case {claim} is open" in obstacles(desk)[later.pk]
    close(desk, claim)
    erase(desk)
    assert columns_with(["NombreNuevo", later.nif]) == set()
    assert "Ejemplo" in Visitor(desk.clerk).get(claim).text


def test_a_customer_who_returns_is_a_new_one(desk):
    supply = listed()
    leave(desk, supply)
    grow_old(desk)
    erase(desk)
    again = listed(fecha_alta="2033-05-30")
    assert (again.status, again.customer.name) == ("active", "Ana Ejemplo")
    assert again.customer != supply.customer and str(fresh(supply.customer)) == "Erased customer"
    erase(desk)
    assert not fresh(again.customer).erased_at


def ours_again_after_its_holder_was_erased(desk):
    supply = desk.supply()
    leave(desk, supply)
    grow_old(desk)
    erase(desk)
    desk.arrives(activation("C1-05", "2033-06-01"), supply, process="C1")
    return supply


def test_the_mark_that_stands_for_an_erased_nif_is_not_shown_as_one(desk):
    supply = ours_again_after_its_holder_was_erased(desk)
    mark = fresh(supply.customer).nif
    clerk = Visitor(desk.clerk)
    for address in (supply, "/supplies/"):
        text = clerk.get(address).text
        assert "Erased customer" in text and mark not in text


def test_the_clerk_is_told_to_change_the_holder_of_a_supply_that_comes_back(desk):
    supply = ours_again_after_its_holder_was_erased(desk)
    assert desk.findings("B1", fresh(supply), motive="01")["erased"] == "refuse"
    assert "Correct the holder" in desk.said and "Correct the customer" not in desk.said
    assert desk.findings("R1", fresh(supply), name="Ana", **CLAIM) == {"erased": "refuse"}
    page = Visitor(desk.clerk).get(supply)
    assert "we do not know its holder" in page.text

    typed = {"nif": nif(500), "first_name": "Ana", "surname": "Nueva", "phone": "677100002"}
    page.follow("Correct the holder").press("Save", **typed)
    assert desk.queue("B1", fresh(supply), motive="01").contract_holder.nif == nif(500)


@pytest.mark.parametrize(("module", "name"), [(erasing_records, "erase"), (files, "erase_carriers")])
def test_an_interrupted_erasure_leaves_nobody_half_erased_and_the_next_finishes_it(
    desk, monkeypatch, module, name
):
    supply = desk.supply(customer=person("Cortado", 1))
    case = desk.hear(desk.file("R1", supply, **CLAIM), r1_news("02", "NoticiaCortado"))
    leave(desk, supply)
    grow_old(desk)
    with monkeypatch.context() as patch, pytest.raises(OperationalError):
        patch.setattr(module, name, Mock(side_effect=OperationalError("disk I/O error")))
        erase(desk)
    assert bool(fresh(case).erased_at) == bool(fresh(supply.customer).erased_at)
    erase(desk)
    erase(desk)
    assert columns_with(["Cortado"]) == set()
    runs = Erasure.objects.order_by("pk")
    assert [bool(run.finished_at) for run in runs] == [False, True, True]
    assert sum(run.customers for run in runs) == 1


def test_the_apps_hear_of_it(desk):
    supply = desk.supply()
    case = desk.file("R1", supply, **CLAIM)
    leave(desk, supply)
    grow_old(desk)
    heard = []

    def hear(sender, *, customer_ids, case_ids, **kwargs):
        heard.append((customer_ids, case_ids))

    _personal_data_erased.connect(hear)
    try:
        erase(desk)
    finally:
        _personal_data_erased.disconnect(hear)
    assert heard == [([supply.customer_id], [case.pk])]
