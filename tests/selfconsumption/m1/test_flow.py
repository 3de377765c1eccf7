import pytest

from portal.cases.forms import CHANNELS
from portal.cases.models import Case
from portal.demo.scripts import Reply, incident, rejection
from selfconsumption.demo import COLLECTIVE_CAU, activation, installation
from tests.support import flows
from tests.support.desk import cups, fresh, nif
from tests.support.pages import upload
from tests.support.replies import M1_ACCEPTED, SHARING, d1, link

PAGE = f"/self-consumption/cau/{COLLECTIVE_CAU}/"


def joined(desk, day="2026-03-02", **fields):
    supply = desk.supply(**fields)
    code = f"81{supply.pk:010}"
    desk.arrives(activation(installation(supply, collective=True), code=code), supply, at=day)
    return supply


def noticed(desk, motive="04", collective=False, **fields):
    supply = desk.supply(**fields)
    return desk.arrives(d1(supply, motive, collective=collective), supply)


def test_a_notice_is_accepted_without_typing_anything(desk, clerk):
    case = noticed(desk)
    clerk.get(case).follow("Accept with an M1").press("Send")
    sent = desk.sent(case.children.get(), "ModificacionDeATR")
    names = ("TipoModificacion", "CAU", "TipoSubseccion", "PotInstaladaGen", "EsquemaMedida", "TarifaATR")
    assert list(map(sent.text, names)) == ["N", f"{case.cups}A000", "21", "4200", "A", "018"]
    assert sent.texts("Potencia") == ["4600", "4600"] and fresh(case).state == "accepted"


def test_the_form_asks_for_what_the_supply_point_lacks(desk, clerk):
    case = noticed(desk, tariff="", power_p1=None, power_p2=None, essential=True, customer={"phone": ""})
    page = clerk.get(case).follow("Accept with an M1").press("Send")
    assert set(page.response.context["form"].errors) == {"tariff", "p1", "p2", "phone", "essential"}
    page = page.press("Send", tariff="018", p1="4.600", p2="5,75", phone="600000003", essential="01")
    assert "Write decimals with a comma" in page.text
    page.press("Send", p1="4,6")
    assert desk.sent(case.children.get(), "ModificacionDeATR").texts("Potencia") == ["4600", "5750"]


@pytest.mark.parametrize(
    ("values", "written"),
    [
        ({"change": "technical", "power1": "60", **SHARING}, ["N", "", "12"]),
        ({"change": "shares", **SHARING}, ["S", "R", "12"]),
        ({"change": "data", "subsection": "20"}, ["S", "U", "12"]),
        (
            {"change": "data", "owner_nif1": nif(9), "owner_name1": "Sol SL", "owner_phone1": "910000000"},
            ["S", "U", "12"],
        ),
        ({"change": "leave"}, ["N", "", "0C"]),
    ],
)
def test_each_kind_of_change_gives_a_valid_request(desk, values, written):
    sent = desk.sent(desk.file("M1", joined(desk), **values), "ModificacionDeATR")
    assert (
        list(map(sent.text, ("TipoModificacion", "TipoSolicitudAdministrativa", "TipoAutoconsumo")))
        == written
    )


@pytest.mark.parametrize(
    ("since", "values", "code"),
    [
        ("2026-03-02", {"subsection": "10"}, "subsection"),
        ("2026-03-02", {"kind": "11", "subsection": "11", "collective": False}, "collective"),
        ("2026-08-22", {"subsection": "20"}, "E6"),
        ("2026-08-21", {"subsection": "20"}, None),
        ("2026-08-22", {"change": "shares"}, "G6"),
        ("2026-03-02", {}, "G8"),
        ("2026-03-02", {"change": "shares", "power1": "60"}, "G9"),
        ("2026-03-02", {"auxiliary1": "S", "single1": "S"}, "G7"),
        ("2026-03-02", {"change": "shares", "phone": ""}, "58"),
    ],
)
def test_rejections_are_foreseen(desk, since, values, code):
    assert desk.findings("M1", joined(desk, since), **SHARING | values) == ({code: "refuse"} if code else {})


def test_a_cut_supply_and_a_request_under_way_are_refused(desk):
    assert desk.findings("M1", joined(desk, status="cut"), change="leave") == {"12": "refuse"}
    supply = desk.queue("M1", joined(desk), change="leave").supply
    assert (
        desk.findings("M1", supply, change="leave")
        == desk.findings("B1", supply, motive="01")
        == {"40": "refuse"}
    )


def test_the_four_months_do_not_depend_on_the_order_of_arrival(desk):
    supply = joined(desk, "2026-12-11")
    desk.arrives(
        activation(installation(supply, collective=True), code="820000000001"), supply, at="2026-03-02"
    )
    assert desk.findings("M1", supply, change="shares", **SHARING) == {}


def test_a_request_from_the_supply_point_answers_the_notice_and_minds_an_objection(desk):
    case = noticed(desk)
    desk.do(case, "record_answer", answer="objects", channel=CHANNELS["phone"], day=desk.rules.today)
    values = {
        "cau": f"{case.cups}A000",
        "kind": "12",
        "subsection": "21",
        "power1": "4",
        "installation1": "01",
    }
    assert desk.findings("M1", case.supply, certificate=link("10"), **values) == {"F1": "confirm"}
    assert desk.file("M1", case.supply, confirming=["F1"], **values).parent.state == "accepted"


def test_any_order_and_any_repetition_end_in_the_same_state(desk):
    case = noticed(desk)
    replies = [M1_ACCEPTED, incident("03", "01"), Reply("AceptacionAnulacion", "07"), rejection("04", "99")]
    request = desk.file("M1", case.supply, parent=case)
    flows.assert_order_is_irrelevant(desk, request, [*replies, activation(installation(case.supply))], seed=1)


def test_an_incident_is_answered_with_step_13(desk):
    request = desk.hear(desk.file("M1", joined(desk), change="leave"), M1_ACCEPTED, incident("03", "01"))
    request = desk.do(request, "answer_incident", answer="01", name="Ana", phone="600000002")
    assert (request.state, desk.sent(request, "ContestacionIncidencia").text("CodigoDePaso")) == (
        "accepted",
        "13",
    )


def test_a_collective_is_accepted_at_once_except_for_a_member_who_objects(desk, clerk):
    members = [joined(desk) for _member in range(3)]
    cases = [desk.arrives(d1(member, "19", collective=True), member) for member in members]
    desk.do(cases[2], "record_answer", answer="objects", channel=CHANNELS["phone"], day=desk.rules.today)
    page = clerk.get(PAGE)
    assert "Members still to answer: 3" in page.text and "30 days left" in page.text
    assert "cannot be accepted without it" in page.press("Send").text
    assert not Case.objects.filter(kind="M1").exists()
    page.press("Send", agreement_url="https://example.com/a", coefficients_url="https://example.com/c")
    assert "The customer objected" in clerk.get(desk.work()).text
    assert [fresh(case).state for case in cases] == ["accepted", "accepted", "pending"]


def test_a_collective_is_rejected_at_once(desk, clerk):
    cases = [noticed(desk, "19", collective=True) for _member in range(2)]
    clerk.get(PAGE).press("Send", decision="reject", comment="El reparto no es el firmado.")
    desk.work()
    assert [desk.sent(case, "RechazoD1").text("Comentarios") for case in cases] == [
        "El reparto no es el firmado."
    ] * 2


def test_a_built_file_that_leaves_our_member_out_is_refused(desk, clerk):
    case = noticed(desk, "19", collective=True)
    builder = clerk.get(case).follow("Accept with an M1").follow("Build it from a spreadsheet")
    built = builder.press("Build it", shares=upload("r.csv", f"cups;reparto\n{cups(8)};50\n{cups(9)};50"))
    page = built.follow("Attach it").press("Send", agreement_url="https://example.com/a")
    assert f"Our supply point {case.cups} is not in the file" in page.text
