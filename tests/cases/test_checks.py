"""What each level of finding does to a move, and what a person's consent covers."""

import pytest

from portal.cases.checks import ChecksFailed, Consent, Finding, Level
from portal.cases.moves import move
from portal.phrases import verbatim
from tests.cases.toy import last_details, timeline
from tests.support.desk import fresh

REASON = "Comprobado."


def finding(level, key="rain"):
    return Finding(level, key, verbatim(f"There is {key}."), verbatim("Wait for the sun."))


def keys(findings):
    return [each.key for each in findings]


@pytest.mark.parametrize(
    ("level", "supervisor", "covered"),
    [
        (Level.CONFIRM, False, True),
        (Level.CONFIRM, True, True),
        (Level.SUPERVISOR, False, False),
        (Level.SUPERVISOR, True, True),
        (Level.WAIT, False, False),
        (Level.WAIT, True, False),
        (Level.REFUSE, False, False),
        (Level.REFUSE, True, False),
    ],
)
def test_a_reason_covers_only_the_levels_that_its_giver_may_confirm(level, supervisor, covered):
    consent = Consent(REASON, ["rain"])

    assert consent.covers(finding(level), supervisor=supervisor) is covered


@pytest.mark.parametrize("reason", ["", "   ", "\n\t"])
def test_a_blank_reason_covers_nothing(reason):
    consent = Consent(reason, ["rain"])

    assert not consent.covers(finding(Level.CONFIRM), supervisor=True)


def test_a_confirmation_does_not_cover_a_finding_that_the_clerk_never_saw(desk, toy):
    shown = finding(Level.CONFIRM, "rain")
    unseen = finding(Level.CONFIRM, "snow")

    with pytest.raises(ChecksFailed) as failure:
        desk.do(toy, "send", findings=[shown, unseen], consent=Consent(REASON, ["rain"]))

    assert keys(failure.value.blocking) == ["snow"]


def test_a_supervisors_confirmation_does_not_cover_an_unseen_finding_either(desk, toy):
    unseen = finding(Level.SUPERVISOR)

    with pytest.raises(ChecksFailed):
        desk.do(toy, "send", by=desk.supervisor, findings=[unseen], consent=Consent(REASON))


def test_a_warning_needs_no_reason_and_is_kept_in_the_timeline(desk, toy):
    case = desk.do(toy, "send", findings=[finding(Level.WARN)])

    assert case.state == "sent"
    assert last_details(case) == ["rain: There is rain."]


@pytest.mark.parametrize("level", [Level.CONFIRM, Level.SUPERVISOR, Level.WAIT, Level.REFUSE])
def test_anything_graver_stops_the_move_and_nothing_is_written(desk, toy, level):
    with pytest.raises(ChecksFailed, match="rain: There is rain. Wait for the sun."):
        desk.do(toy, "send", by=desk.supervisor, findings=[finding(level)])

    assert fresh(toy).state == "new"
    assert timeline(toy) == ["Toy changed"]
    assert not toy.messages.exists()


def test_a_confirmed_finding_is_logged_with_its_reason(desk, toy):
    case = desk.do(toy, "send", findings=[finding(Level.CONFIRM)], consent=Consent(REASON, ["rain"]))

    assert case.state == "sent"
    assert last_details(case) == ["rain: There is rain.", "Confirmed, with this reason: Comprobado."]


def test_a_supervisors_finding_is_confirmed_by_a_supervisor_alone(desk, toy):
    findings = [finding(Level.SUPERVISOR)]
    consent = Consent(REASON, ["rain"])

    with pytest.raises(ChecksFailed):
        desk.do(toy, "send", by=desk.clerk, findings=findings, consent=consent)
    with pytest.raises(ChecksFailed):
        move(toy, "send", rules=desk.rules, findings=findings, consent=consent)

    assert desk.do(toy, "send", by=desk.supervisor, findings=findings, consent=consent).state == "sent"


def test_a_failure_lists_every_finding_with_the_gravest_first(desk, toy):
    findings = [
        finding(Level.WARN, "fog"),
        finding(Level.CONFIRM, "rain"),
        finding(Level.REFUSE, "snow"),
    ]

    with pytest.raises(ChecksFailed) as failure:
        desk.do(toy, "send", findings=findings)

    assert keys(failure.value.findings) == ["snow", "rain", "fog"]
    assert keys(failure.value.blocking) == ["snow", "rain"]


def test_a_finding_cites_its_legal_basis_in_place_of_its_key():
    cited = Finding(Level.WARN, "rain", verbatim("It rains."), verbatim("Wait."), "Ley 1/2000")

    assert str(cited) == "Ley 1/2000: It rains. Wait."


def test_a_guard_holds_its_message_and_those_behind_it_until_it_passes(desk, toy):
    def deliveries():
        return [message.delivery for message in desk.deliver(toy).messages.order_by("pk")]

    desk.do(toy, "send")
    desk.do(toy, "send_document", url="https://example.com/a.pdf")
    desk.do(toy, "remember", is_grounded=True)

    assert deliveries() == ["held", "queued"]
    assert last_details(toy) == ["grounded: The toy is grounded."]
    with pytest.raises(ChecksFailed, match="The toy is grounded"):
        desk.do(toy, "release")

    desk.do(toy, "remember", is_grounded=False)
    desk.do(toy, "release")

    assert deliveries() == ["sent", "sent"]
