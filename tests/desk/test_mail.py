from datetime import timedelta
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller
from django.utils import timezone

from portal.cases import deadlines
from portal.desk import tasks
from portal.desk.models import Mail, MailTemplate
from portal.exchange import outbox
from portal.exchange.models import Heartbeat
from portal.phrases import verbatim
from tests.support.desk import fresh, terms
from tests.support.installation import free_port
from tests.support.pages import Visitor
from tests.support.replies import B1_ENDED, CLAIM, d1, r1_closed, r1_news


class Inbox(list):
    reply = "250 OK"

    # Replies in place of the usual ones, by command or recipient, and how many have been given.
    refusals = {}
    refused = 0

    def refusal(self, command):
        self.refused += command in self.refusals
        return self.refusals.get(command)

    async def handle_MAIL(self, server, session, envelope, address, options):
        envelope.mail_from = address
        return self.refusal("MAIL") or "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.refusal("RCPT") or self.refusal(address) or "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if refusal := self.refusal("DATA"):
            return refusal
        if self.reply.startswith("250"):
            self.append(message_from_bytes(envelope.content, policy=policy.default))
        return self.reply

    def after_two_passes(self):
        """What a real mail server got. The second pass must send nothing again."""
        self.clear()
        for _pass in range(2):
            Heartbeat.beat(timezone.now())
            tasks.tidy.__wrapped__()
        return [(mail["To"], mail["Subject"], mail.get_content()) for mail in self]


@pytest.fixture
def inbox(desk, settings):
    found, settings.EMAIL_PORT = Inbox(), free_port()
    settings.EMAIL_BACKEND, settings.EMAIL_HOST = "django.core.mail.backends.smtp.EmailBackend", "127.0.0.1"
    settings.EMAIL_ENABLED = True
    MailTemplate.objects.update(enabled=True)
    desk.set(digest_hour=23)
    server = Controller(found, "127.0.0.1", settings.EMAIL_PORT)
    server.start()
    yield found
    server.stop()


def noticed(desk, **fields):
    supply = desk.supply(**fields)
    return desk.arrives(d1(supply), supply)


def test_nothing_is_written_until_mail_is_configured(desk):
    MailTemplate.objects.update(enabled=True)
    noticed(desk)
    tasks.tidy.__wrapped__()
    assert not Mail.objects.exists()


def test_a_customer_hears_of_a_notice_once_and_the_case_records_it(desk, inbox, supervisor):
    url = f"/admin/desk/mailtemplate/{MailTemplate.objects.get(key='d1').pk}/change/"
    assert "Unknown placeholders: $nada" in supervisor.post(url, enabled="on", subject="x", body="$nada").text
    supervisor.post(url, enabled="on", subject="Para $cliente", body="Hasta el $fecha_limite")
    case = noticed(desk, customer={"first_name": "Ana\nBcc: otro@example.com"})
    [(to, subject, body)] = inbox.after_two_passes()
    assert (to, body.strip(), inbox[0]["Bcc"]) == ("cliente1@example.com", "Hasta el 07/01/2027", None)
    assert subject.startswith("Para Ana") and "E-mail to cliente1@example.com" in str(
        case.events.latest("pk")
    )


def test_a_claim_is_acknowledged_and_its_outcome_meets_our_term(desk, inbox):
    case = desk.file("R1", desk.supply(), **CLAIM)
    [(_to, subject, body)] = inbox.after_two_passes()
    assert case.code in subject and "14/01/2027" in body
    desk.hear(case, r1_closed())
    assert "Procedente" in inbox.after_two_passes()[0][2] and terms(case)["customer"][2] == "met"


def test_a_busy_server_is_tried_again_and_a_refusal_shows_on_the_case(desk, inbox):
    desk.hear(desk.file("B1", desk.supply(), motive="01"), B1_ENDED)
    inbox.reply = "451 Later"
    assert inbox.after_two_passes() == []
    inbox.reply = "250 OK"
    assert "21/12/2026" in inbox.after_two_passes()[0][2]
    case, inbox.reply = desk.hear(desk.file("B1", desk.supply(), motive="01"), B1_ENDED), "550 No"
    assert inbox.after_two_passes() == [] and fresh(case).needs_us


def test_staff_get_one_digest_each_working_day(desk, inbox):
    case = noticed(desk, customer={"email": ""})
    desk.set(digest_hour=8)
    mails = inbox.after_two_passes()
    assert [to for to, _subject, _body in mails] == ["clerk@example.com", "supervisor@example.com"]
    assert case.code in mails[0][2]
    desk.travel("2026-12-25")
    assert inbox.after_two_passes() == []


def test_staff_are_alerted_to_a_term_a_failing_delivery_and_a_stopped_worker(desk, inbox):
    desk.do(noticed(desk, customer={"email": ""}), "assign", user=desk.clerk)
    message = desk.queue("B1", desk.supply(), motive="01").messages.get()
    for _attempt in range(3):
        outbox.fail([fresh(message)], verbatim("Sin conexión."), timezone.now())
    desk.travel("2027-01-05")
    assert [mail[:2] for mail in inbox.after_two_passes()] == [
        ("clerk@example.com", "Portal ATR: a term is about to run out"),
        ("supervisor@example.com", "Portal ATR: a delivery keeps failing"),
    ]
    desk.travel("2027-01-05", 11)
    inbox.clear()
    for _minute in range(2):
        tasks.watch_the_worker.__wrapped__()
    assert [mail["Subject"] for mail in inbox] == ["Portal ATR: the worker has stopped"]


def test_letters_about_a_claim_carry_its_reference_and_the_dispute_notice_whatever_their_text(desk, inbox):
    MailTemplate.objects.update(subject="Su reclamación", body="Un texto propio. $detalle")
    desk.set(dispute_notice="Acuda a la Junta de Ejemplo. Cuesta 0 $.")
    case = desk.file("R1", desk.supply(), **CLAIM)
    letters = inbox.after_two_passes()
    desk.hear(case, r1_closed(IndemnizacionAbonada="86.40"))
    letters += inbox.after_two_passes()
    assert len(letters) == 2 and "Indemnización abonada: 86,40 €" in letters[1][2]
    for _to, _subject, body in letters:
        assert (
            f"Referencia de su reclamación: {case.code}" in body and "Junta de Ejemplo. Cuesta 0 $." in body
        )


def test_a_claim_that_is_closed_a_second_time_is_written_about_again(desk, inbox):
    case = desk.hear(desk.file("R1", desk.supply(), **CLAIM), r1_closed(ResultadoReclamacion="02"))
    inbox.after_two_passes()
    desk.hear(case, r1_news("02"), at="2026-12-22")
    desk.hear(case, r1_closed(), at="2026-12-23")
    [(_to, _subject, body)] = inbox.after_two_passes()
    assert "Procedente" in body and not fresh(case).needs_us


def two_letters(desk):
    return [desk.hear(desk.file("B1", desk.supply(), motive="01"), B1_ENDED) for _letter in range(2)]


def to_customers(mails):
    return [to for to, _subject, _body in mails if to.startswith("cliente")]


@pytest.mark.parametrize(
    ("command", "reply"),
    [
        ("MAIL", "421 Closing"),
        ("RCPT", "421 Closing"),
        ("DATA", "421 Closing"),
        ("MAIL", "530 Authentication required"),
        ("RCPT", "530 Authentication required"),
        ("MAIL", "550 Sender not allowed"),
    ],
)
def test_a_fault_of_the_server_backs_off_alerts_and_loses_nothing(desk, inbox, clerk, command, reply):
    cases, waits = two_letters(desk), []
    inbox.refusals = {command: reply}
    for _attempt in range(3):
        assert inbox.after_two_passes() == []
        wait = Mail.objects.first().retry_at - timezone.now()
        waits.append(round(wait / timedelta(minutes=1)))
        desk.clock.shift(wait + timedelta(seconds=9))
    assert waits == [1, 2, 4] and inbox.refused <= 4
    assert reply in clerk.get("/").text
    inbox.refusals = {}
    mails = inbox.after_two_passes()
    assert len(to_customers(mails)) == 2 and "Portal ATR: e-mails are not leaving" in [
        mail[1] for mail in mails
    ]
    assert not any(fresh(case).needs_us for case in cases)


def test_a_mailbox_that_stays_full_is_given_up_after_three_days_and_a_supervisor_sends_again(desk, inbox):
    case, _other = two_letters(desk)
    inbox.refusals = {"RCPT": "452 Mailbox full"}
    inbox.after_two_passes()
    desk.clock.shift(timedelta(days=3, minutes=1))
    inbox.after_two_passes()
    letter = Mail.objects.get(case=case)
    assert (letter.status, letter.error) == ("failed", "452 Mailbox full") and fresh(case).needs_us

    inbox.refusals = {}
    chosen = {"action": "send_again", "_selected_action": letter.pk}
    Visitor(desk.clerk).post("/admin/desk/mail/", **chosen)
    assert to_customers(inbox.after_two_passes()) == []
    assert "within a minute: 1" in Visitor(desk.supervisor).post("/admin/desk/mail/", **chosen).text
    assert to_customers(inbox.after_two_passes()) == [letter.recipient]


def test_one_whose_sender_died_is_shown_on_its_case_and_not_sent_by_itself(desk, inbox):
    case, _other = two_letters(desk)
    Mail.objects.filter(case=case).update(status="sending", retry_at=timezone.now() + timedelta(minutes=5))
    assert len(inbox.after_two_passes()) == 1 and not fresh(case).needs_us
    desk.clock.shift(timedelta(minutes=6))
    assert inbox.after_two_passes() == [] and "may not have left" in str(case.events.latest("pk"))
    assert fresh(case).needs_us


def test_a_claims_outcome_can_be_sent_again(desk, inbox, supervisor):
    case = desk.hear(desk.file("R1", desk.supply(), **CLAIM), r1_closed())
    inbox.after_two_passes()
    first = inbox[-1]
    supervisor.post("/admin/desk/mail/", action="send_again", _selected_action=Mail.objects.latest("pk").pk)
    assert len(inbox.after_two_passes()) == 1 and inbox[0]["Message-ID"] != first["Message-ID"]
    assert terms(case)["customer"][2] == "met"


@pytest.mark.parametrize(
    ("reply", "status"),
    [
        ("550 5.1.1 User unknown in relay recipient table", "failed"),
        ("554 5.7.1 Relay access denied", "queued"),
        ("421 Closing", "queued"),
    ],
)
def test_one_address_never_keeps_the_others_waiting(desk, inbox, reply, status):
    first, _second = two_letters(desk)
    inbox.refusals = {first.customer_email: reply}
    mails = inbox.after_two_passes()
    desk.clock.shift(timedelta(minutes=1))
    assert len(to_customers(mails + inbox.after_two_passes())) == 1
    assert Mail.objects.get(case=first).status == status


def test_a_case_that_cannot_take_a_note_stops_no_e_mail(desk, inbox, monkeypatch):
    two_letters(desk)
    monkeypatch.setattr(deadlines, "implied", lambda *arguments: 1 / 0)
    assert len(inbox.after_two_passes()) == 2 and not Mail.objects.exclude(status="sent").exists()
