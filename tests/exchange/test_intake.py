import io
import zipfile
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.cases.models import Case, Message
from portal.cnmc import ELECTRICITY
from portal.demo.scripts import Reply, rejection
from portal.exchange.intake import Intake
from portal.exchange.models import IncomingFile
from portal.phrases import say
from portal.supplies.models import Retailer
from tests.support import replies
from tests.support.desk import cups, fresh, undone, warnings, xml
from tests.support.pages import upload


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return file.getvalue()


def notice(supply, code="202612210001", **header):
    return xml(replies.d1(supply), **{"process": "D1", "code": code, "cups": supply.cups} | header)


def causes(intake):
    return " ".join(f"{name}: {say(cause)}" for name, cause in intake.problems)


def test_the_bytes_are_kept_as_they_came_and_a_copy_in_another_encoding_is_a_duplicate(desk):
    content = notice(desk.supply())
    intake = desk.take(content, content.decode().replace("\n", "\r\n ").encode("utf-16"))
    assert intake.totals == {"applied": 1, "duplicate": 1, "other": 0, "refused": 0}
    assert (
        bytes(IncomingFile.objects.earliest("pk").content) == bytes(Message.objects.get().content) == content
    )


def test_nested_zips_are_judged_by_content_and_a_bad_member_stops_no_other(desk):
    first, second, third = (notice(desk.supply(), f"20261221000{n}") for n in range(3))
    inner = zipped(b_0=second, c_pdf=third)
    content = zipped(a_XML=first, in_zip=inner, acta_pdf=b"%PDF", x_log=b"ok", e_xml=b"", bad_zip=inner[:99])
    intake = desk.take(content, name="lote.dat")
    assert intake.totals == {"applied": 3, "duplicate": 0, "other": 0, "refused": 2}
    assert causes(intake).count("lote.dat/") == 2 and "is empty" in causes(intake)
    assert IncomingFile.objects.filter(status="companion").count() == 2


def test_a_file_for_another_agent_waits_in_the_tray_until_it_is_tried_again(desk, clerk):
    clerk.post("/inbox/upload/", files=upload("a.xml", notice(desk.supply(), to="7777")))
    assert desk.work().bad == 1
    assert "addressed to agent 7777, and we are 4321" in clerk.get("/inbox/").text
    Retailer.objects.update(electricity_code="7777")
    clerk.get("/inbox/").press("Try again")
    desk.work()
    assert (Case.objects.get().state, IncomingFile.objects.get().status) == ("pending", "done")


def test_a_file_that_was_stored_but_never_read_is_swept_up(desk):
    Intake(desk.rules).row("a.xml", notice(desk.supply())).save()
    Intake(desk.rules).sweep()
    assert not Case.objects.exists()
    desk.clock.shift(timedelta(minutes=2))
    Intake(desk.rules).sweep()
    assert Case.objects.get().state == "pending"


@pytest.mark.parametrize(
    ("old", "new", "shown"),
    [
        (b"MensajeNotificacionCambiosATRDesdeDistribuidor", b"MensajeD1", "The root is “MensajeD1”"),
        (b"<TipoCUPS>", b"<Nuevo>1</Nuevo><TipoCUPS>", "“Nuevo”"),
        (b"<EsquemaMedida>A", b"<EsquemaMedida>Z", "“Z”"),
    ],
)
def test_a_message_that_departs_from_the_schema_is_applied_and_says_how(desk, old, new, shown):
    desk.take(notice(desk.supply()).replace(old, new))
    case = Case.objects.get()
    assert case.state == "pending" and shown in warnings(case)


def test_a_message_without_its_deciding_field_is_refused(desk):
    intake = desk.take(notice(desk.supply()).replace(b"MotivoCambioATRDesdeDistribuidora", b"Otro"))
    assert "“MotivoCambioATRDesdeDistribuidora” is missing" in causes(intake) and not Case.objects.exists()


def test_a_cups_matches_on_twenty_characters_and_bad_control_letters_only_warn(desk):
    supply = desk.supply()
    assert desk.arrives(replies.d1(supply), supply, cups=supply.cups[:20] + "1P").supply == supply
    assert "control letters" in warnings(desk.arrives(replies.d1(supply), supply, cups=cups(9)[:18] + "AA0F"))


def test_a_sister_company_may_answer(desk):
    case = desk.file("B1", desk.supply(), motive="01")
    assert desk.hear(case, replies.b1_accepted(), sender="0023").state == "accepted"


def test_two_distributors_may_use_one_request_code(desk):
    desk.take(notice(desk.supply()), notice(desk.supply(code="0021"), sender="0021"))
    assert Case.objects.filter(code="202612210001").count() == 2


def test_an_answer_about_another_cups_does_not_move_the_case(desk):
    case = desk.file("B1", desk.supply(), motive="01")
    intake = desk.take(desk.answer(case, replies.B1_ENDED, cups=desk.supply().cups))
    assert intake.totals["refused"] == 1
    assert (fresh(case).state, fresh(case).needs_us) == ("requested", True)


def test_an_unknown_request_opens_a_case_filed_elsewhere(desk):
    case = desk.arrives(replies.b1_accepted(), desk.supply(), "B1")
    assert (case.state, case.filed_elsewhere) == ("accepted", True)


def test_the_same_header_with_other_content_is_kept_and_flagged(desk):
    case = desk.file("B1", desk.supply(), motive="01")
    case = desk.hear(case, rejection("02", "03"), rejection("02", "36"), sequence="00")
    assert [code for code, _text in case.reasons] == ["03", "36"]
    assert "came again with other content" in warnings(case)


@pytest.mark.parametrize(("process", "step"), [("T1", "06"), ("B2", "05"), ("Z9", "01")])
def test_other_processes_are_kept_on_their_supply_and_some_end_our_contract(desk, clerk, process, step):
    supply = desk.supply()
    content = xml(replies.SWITCHED_AWAY, process="C1", code="202612210001", cups=supply.cups)
    content = content.replace(b">C1<", f">{process}<".encode()).replace(b">06<", f">{step}<".encode())
    assert desk.take(content).totals["other"] == 1
    assert fresh(supply).status == ("active" if process == "Z9" else "ended")
    assert process in clerk.get(supply).text


def test_an_announcement_that_arrives_after_its_switch_changes_nothing(desk):
    supply = desk.supply()
    for reply in (replies.SWITCHED_AWAY, replies.SWITCH_ANNOUNCED):
        desk.arrives(reply, supply, "C1", code="202612210001")
    assert (fresh(supply).status, fresh(supply).leaving_date) == ("ended", None)


@pytest.mark.long
def test_no_value_in_any_field_breaks_the_intake_or_the_pages(desk, clerk):
    supply = desk.supply()
    header = {"code": "202612210001", "cups": supply.cups, "sector": ELECTRICITY}
    samples = [
        xml(replies.d1(supply), process="D1", **header),
        xml(Reply("ActivacionModificacionDeATR", "05"), process="M1", **header),
        xml(replies.b1_accepted(), process="B1", **header),
        xml(replies.r1_asking("01"), process="R1", **header),
        xml(replies.r1_closed(IndemnizacionAbonada="1.00"), process="R1", **header),
        xml(Reply("A342", "A3"), process="42", **header | {"sector": "gas"}),
    ]
    odd = [
        "",
        "9999-12-31",
        "2199-12-31T23:59:59-14:00",
        "NaN",
        "1e999",
        "²",
        "%(x)s",
        "x" * 5000,
        "<b>1</b>",
    ]

    @settings(max_examples=150)
    @given(st.sampled_from(samples), st.floats(0, 0.999), st.sampled_from(odd))
    def check(sample, place, value):
        lines = sample.decode().splitlines()
        leaves = [n for n, line in enumerate(lines) if line.count("<") == 2]
        n = leaves[int(place * len(leaves))]
        lines[n] = f"{lines[n].partition('>')[0]}>{value}<{lines[n].rpartition('<')[2]}"
        with undone():
            intake = desk.take("\n".join(lines).encode())
            assert sum(intake.totals.values()) == 1 and "The portal failed" not in causes(intake)
            assert clerk.get(Case.objects.first() or IncomingFile.objects.get()).status == 200

    check()
