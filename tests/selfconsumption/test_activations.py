"""Which notices an activation settles, and what is said of one that is not what was asked for."""

import pytest

from portal.cases.models import Case
from portal.demo.scripts import incident
from selfconsumption.demo import COLLECTIVE_CAU, activation, notice
from tests.support import contracts
from tests.support.collectives import caus, data, gone, in_every_order, join, m2, notices
from tests.support.desk import fresh, undone, warnings
from tests.support.replies import M1_ACCEPTED, SHARING, d1

# Written from tables 109 and 136: the M2 motives that bring what each D1 motive asks of a member.
SETTLED_BY = {
    "05": {"01"},
    "06": {"02"},
    "11": {"02"},
    "22": {"02"},
    "07": {"03"},
    "12": {"03"},
    "15": {"02", "04"},
    "19": {"02", "04"},
    "18": {"07"},
    "17": {"06"},
}


@pytest.fixture
def member(desk):
    return join(desk)


@pytest.mark.parametrize("asked", SETTLED_BY)
def test_each_m2_motive_settles_the_notices_of_its_change_and_no_other(desk, member, asked):
    case = desk.arrives(d1(member, asked, collective=True), member, at="2026-12-14")
    settling = set()
    for motive in ("01", "02", "03", "04", "06", "07", "08"):
        with undone():
            desk.arrives(m2(motive, data(member)), member)
            if fresh(case).state != "pending":
                settling.add(motive)
    assert settling == SETTLED_BY[asked]


def test_one_m2_settles_two_notices_in_any_order(desk, member):
    story = [
        ("2026-11-02", notice("07", data(member, watts=60000))),
        ("2026-11-03", notice("22", data(member))),
    ]
    story += [
        ("2026-11-04", notice("18", data(member))),
        ("2026-11-20", m2("02 03", data(member, watts=60000))),
    ]
    for _order in in_every_order(desk, member, *story):
        states = {motive: state for motive, (state, _needs_us) in notices().items()}
        assert states == {"07": "activated", "22": "activated", "18": "tacitly_accepted"}


def test_a_d1_of_two_notices_is_settled_only_once_both_are(desk, member):
    reply = notice("07", data(member))
    reply.body[reply.schema] = [reply.body[reply.schema], notice("06", data(member)).body[reply.schema]]
    case = desk.arrives(reply, member, at="2026-12-01")
    desk.arrives(m2("03", data(member), 1), member, at="2026-12-18")
    assert fresh(case).state == "pending"
    desk.arrives(m2("02", data(member), 2), member)
    assert fresh(case).state == "activated"


def test_a_later_notice_of_another_power_is_still_to_come(desk, member):
    desk.arrives(notice("07", data(member, watts=60000)), member, at="2026-11-02")
    desk.arrives(notice("12", data(member, watts=80000)), member, at="2026-11-03")
    desk.watch("2026-11-20")
    desk.arrives(m2("03", data(member, watts=60000)), member)
    assert notices() == {"07": ("activated", False), "12": ("tacitly_accepted", False)}


def test_a_notice_that_can_still_be_rejected_is_not_settled_by_an_earlier_ones_m2(desk, member):
    earlier, later = (
        desk.arrives(notice("22", data(member)), member, at=day) for day in ("2026-11-23", "2026-12-17")
    )
    desk.arrives(m2("02", data(member)), member)
    assert (fresh(earlier).state, fresh(later).state) == ("activated", "pending")


def test_an_m2_that_names_no_installation_activates_the_notices(desk, member):
    desk.arrives(notice("07", data(member, watts=60000)), member, at="2026-11-02")
    change = desk.arrives(m2("03"), member)
    assert member.participations.last().installation.kilowatts == 60
    assert fresh(change).topic_label.startswith("03 · ")


def test_new_shares_by_an_m2_start_the_four_months(desk, member):
    desk.arrives(m2("02"), member, at="2026-11-02")
    assert desk.findings("M1", member, change="shares", **SHARING) == {"G6": "refuse"}


DIFFERENT = [
    ({"TipoAutoconsumo": "11", "TipoSubseccion": "11"}, "Its type is 11 · Sin excedentes instead of 12"),
    ({"TipoSubseccion": "20"}, "Its subsection is 20"),
    ({"watts": 40000}, "Its installed power is 40 kW instead of 45 kW"),
    ({"CAU": COLLECTIVE_CAU[:-1] + "1"}, f"instead of {COLLECTIVE_CAU}"),
]


@pytest.mark.parametrize(("given", "said"), DIFFERENT)
def test_an_activation_that_differs_from_our_request_is_flagged(desk, given, said):
    supply = desk.supply()
    case = desk.arrives(d1(supply, collective=True), supply)
    request = desk.hear(desk.file("M1", supply, parent=case, **SHARING), activation(data(supply, **given)))
    assert request.needs_us and said in warnings(request)
    assert notices() == {"04": ("pending", True) if "CAU" in given else ("activated", False)}


@pytest.mark.parametrize(("given", "said"), DIFFERENT[:3])
def test_an_m2_that_differs_from_its_notice_is_flagged(desk, given, said):
    supply = desk.supply()
    case = desk.arrives(d1(supply, "15", collective=True), supply, at="2026-11-02")
    desk.arrives(m2("04", data(supply, **given)), supply)
    assert notices() == {"15": ("activated", True)} and said in warnings(case)


@pytest.mark.parametrize("given", [gone, lambda supply: None, lambda supply: data(supply, collective=False)])
def test_the_activation_of_a_leaving_may_say_it_in_three_ways(desk, member, given):
    request = desk.hear(desk.file("M1", member, change="leave"), activation(given(member)))
    assert not request.needs_us and COLLECTIVE_CAU not in caus(member)


# Rejection E7.


@pytest.mark.parametrize("motive", ["07", "12", "23"])
@pytest.mark.parametrize("is_known_member", [True, False])
def test_a_change_that_needs_no_agreement_is_sent_without_one(desk, motive, is_known_member):
    supply = join(desk) if is_known_member else desk.supply()
    body = data(supply) if motive == "23" else data(supply, watts=60000)
    assert desk.findings("M1", supply, parent=desk.arrives(notice(motive, body), supply)) == {}


@pytest.mark.parametrize(
    ("motive", "changes"), [("05", {}), ("06", {}), ("17", {}), ("07", {"subsection": "20"})]
)
def test_new_shares_or_a_new_type_still_need_it(desk, member, motive, changes):
    case = desk.arrives(notice(motive, data(member, watts=45000)), member)
    assert desk.findings("M1", member, parent=case, **changes)["E7"] == "refuse"


# An M1 that was filed elsewhere.


def heading(clerk, case):
    return clerk.get(case).tree.find(".//h1").text_content()


def test_it_is_a_change_of_contract_until_something_shows_a_self_consumption(desk, clerk):
    case = desk.arrives(M1_ACCEPTED, desk.supply(), "M1")
    assert "Change of contract" in heading(clerk, case)
    assert "Self-consumption request" not in clerk.get("/cases/").tree.find(".//table").text_content()
    assert "Self-consumption request" in heading(clerk, desk.hear(case, incident("03", "14")))


def test_a_new_power_that_repeats_the_self_consumption_settles_no_notice(desk, member):
    desk.arrives(d1(member, "06", collective=True), member, at="2026-12-14")
    terms = contracts.conditions("018", 5750, 5750)["CondicionesContractuales"]
    case = desk.arrives(activation(data(member), terms), member, "M1")
    assert (fresh(case).title, notices()) == ("Change of contract", {"06": ("pending", True)})


@pytest.mark.parametrize(
    ("answer", "state", "title"),
    [
        ("yes", ("activated", False), "Self-consumption request"),
        ("no", ("pending", True), "Change of contract"),
    ],
)
def test_one_that_shows_no_change_may_be_the_new_shares_so_a_clerk_says(
    desk, clerk, member, answer, state, title
):
    case = desk.arrives(d1(member, "06", collective=True), member, at="2026-12-14")
    desk.arrives(activation(data(member)), member, "M1")
    page = clerk.get(case)
    assert fresh(case).due_at and "Perhaps activated" in page.text

    page.follow("Say whether that M1").press("Say whether that M1", answer=answer)
    assert (notices(), Case.objects.get(kind="M1").title) == ({"06": state}, title)


def test_new_powers_beside_an_installation_that_we_did_not_know_are_a_change_of_contract(desk):
    supply = desk.supply()
    terms = contracts.conditions("018", 5750, 5750)["CondicionesContractuales"]
    assert fresh(desk.arrives(activation(data(supply), terms), supply, "M1")).title == "Change of contract"
    other = desk.supply()
    assert fresh(desk.arrives(activation(data(other)), other, "M1")).title == "Self-consumption request"
