import socket
import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address, ip_network

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from django.core import mail
from django.db import connection
from django.utils import timezone

from portal.api._webhooks import addresses, delivering, posting
from portal.api.models import Delivery, Endpoint, FeedEvent
from portal.desk import tasks
from portal.exchange.models import Heartbeat
from portal.phrases import say
from tests.support.debts import pay
from tests.support.desk import fresh, undone
from tests.support.installation import free_port
from tests.support.pages import Visitor
from tests.support.receiver import Receiver

ADD = "/admin/api/endpoint/add/"


@pytest.fixture
def receiver(desk, settings):
    settings.WEBHOOK_NETWORKS = [ip_network("127.0.0.1")]
    with Receiver() as server:
        yield server


def deliver():
    """What the worker's lane does."""
    while endpoint_ids := delivering.endpoints_with_work(timezone.now()):
        for pk in endpoint_ids:
            delivering.deliver_batch(pk)


def statuses():
    return list(Delivery.objects.order_by("pk").values_list("status", flat=True))


def test_a_supervisor_adds_an_endpoint_which_gets_its_events_as_the_feed_has_them(
    desk, supervisor, receiver, reader
):
    page = supervisor.post(
        ADD, name="crm", url=f"{receiver.url}/ñ?a=1", is_active="on", events=["payment.recorded"]
    )
    receiver.secret = page.tree.xpath("//details/code")[0].text
    assert receiver.secret not in Endpoint.objects.get().encrypted_secret
    pay(desk, desk.supply(), "F-ñ")
    deliver()
    [(path, headers, _body)] = receiver.requests
    _added, paid = reader.events()
    assert receiver.events() == [paid]
    assert (path, headers["webhook-id"], statuses()) == ("/%C3%B1?a=1", f"evt_{paid['id']}", ["delivered"])


def test_a_delivery_is_written_and_undone_with_its_event(desk, receiver):
    receiver.subscribe("supply.added")
    Endpoint.objects.filter(pk=receiver.subscribe("supply.added", name="off").pk).update(is_active=False)
    with undone():
        desk.supply()
        assert statuses() == ["waiting"]
    assert statuses() == []


def test_it_backs_off_for_three_days_and_can_then_be_replayed(desk, receiver, clock):
    receiver.subscribe("supply.added")
    receiver.status = 500
    desk.supply()
    queued_at = Delivery.objects.get().queued_at
    moments = []
    while retry_at := Delivery.objects.get().retry_at:
        clock.move_to(retry_at)
        deliver()
        assert len(receiver.events()) == 1
        moments.append(retry_at - queued_at)
    gaps = [
        round((later - earlier).total_seconds(), -1)
        for earlier, later in zip(moments, moments[1:-1], strict=False)
    ]
    assert gaps == sorted(gaps) and gaps[0] <= 10 and gaps[-1] == 4 * 3600
    assert (moments[-1], statuses()) == (timedelta(days=3), ["given_up"])

    receiver.status = 200
    supervisor = Visitor(desk.supervisor)
    assert "status 500" in supervisor.get("/admin/api/delivery/").text
    supervisor.post(
        "/admin/api/delivery/?status__exact=given_up",
        action="replay",
        _selected_action=Delivery.objects.get().pk,
    )
    deliver()
    assert (len(receiver.events()), statuses()) == (1, ["delivered"])


def test_an_event_that_the_receiver_dislikes_holds_up_no_other(desk, receiver):
    receiver.subscribe("supply.added", "payment.recorded")
    receiver.answer = lambda body: 500 if b"supply.added" in body else 200
    supplies = [desk.supply() for _each in range(4)]
    pay(desk, supplies[0])
    deliver()
    assert statuses() == ["waiting"] * 4 + ["delivered"]


def test_one_that_is_down_is_only_probed_and_gets_everything_once_it_is_back(desk, receiver, clock):
    receiver.subscribe("supply.added")
    receiver.status = 503
    everyone = [desk.supply().cups for _each in range(30)]
    for _probe in range(4):
        delivering.deliver_batch(Endpoint.objects.get().pk)
        assert len(receiver.events()) == 1
        clock.shift(61)
    receiver.status = 200
    deliver()
    assert sorted(event["cups"] for event in receiver.events()) == everyone
    assert Endpoint.objects.get().failures == 0


def test_a_receiver_that_hangs_up_is_explained_and_tried_again(desk, receiver):
    receiver.subscribe("supply.added")
    receiver.status = "hang up"
    desk.supply()
    deliver()
    assert statuses() == ["waiting"]
    assert "It closed the connection" in Visitor(desk.supervisor).get("/admin/api/delivery/").text


def test_a_dead_endpoint_raises_one_alert_and_is_given_up_whole(desk, receiver, clock, settings):
    settings.EMAIL_ENABLED = True
    dead = receiver.subscribe("supply.added", name="muerto", url=f"http://127.0.0.1:{free_port()}/")
    receiver.subscribe("supply.added")
    for _each in range(20):
        desk.supply()
    deliver()
    assert len(receiver.events()) == 20
    for _minute in range(15):
        Heartbeat.beat(timezone.now())
        deliver()
        tasks.tidy()
        clock.shift(61)
    [alert] = [each for each in mail.outbox if "muerto" in each.body]
    assert alert.to == ["supervisor@example.com"] and "It refused the connection" in alert.body
    assert "The webhook “muerto” has been failing" in Visitor(desk.supervisor).get("/").text
    assert Visitor().get("/healthz").response.json()["webhooks"] is False

    clock.shift(timedelta(days=3))
    deliver()
    assert set(dead.deliveries.values_list("status", flat=True)) == {"given_up"}
    supervisor = Visitor(desk.supervisor)
    supervisor.post(
        f"/admin/api/endpoint/{dead.pk}/change/",
        name="vivo",
        url=receiver.url,
        is_active="on",
        events=dead.events,
    )
    supervisor.post("/admin/api/endpoint/", action="replay", _selected_action=dead.pk)
    deliver()
    assert len(receiver.events()) == 20 and Visitor().get("/healthz").response.json()["webhooks"] is True


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_no_redirect_is_followed(desk, receiver, status):
    endpoint = receiver.subscribe("supply.added")
    receiver.status = status
    desk.supply()
    delivering.deliver_batch(endpoint.pk)
    assert [path for path, _headers, _body in receiver.requests] == ["/hook"]
    assert "redirect" in say(fresh(endpoint).last_error) and statuses() == ["waiting"]


def test_an_answer_that_trickles_is_cut_off(desk, receiver, monkeypatch):
    monkeypatch.setattr(posting, "SECONDS", 0.5)
    endpoint = receiver.subscribe("supply.added")
    receiver.status = "trickle"
    desk.supply()
    delivering.deliver_batch(endpoint.pk)
    assert "did not answer" in say(fresh(endpoint).last_error)


def test_one_worker_at_a_time_sends_and_another_takes_over_from_a_dead_one(
    shared_desk, settings, monkeypatch, clock
):
    endpoint = Endpoint.objects.create(name="x", url="http://127.0.0.1/", events=["supply.added"])
    shared_desk.supply()

    def die(*arguments, **options):
        assert not connection.in_atomic_block and delivering.deliver_batch(endpoint.pk) == 0
        raise SystemExit

    monkeypatch.setattr(posting, "post", die)
    with pytest.raises(SystemExit):
        delivering.deliver_batch(endpoint.pk)
    monkeypatch.setattr(posting, "post", lambda *arguments, **options: None)
    clock.shift(121)
    deliver()
    assert statuses() == ["delivered"]


def test_earlier_events_can_be_sent_to_a_new_endpoint_and_a_secret_replaced(desk, supervisor, receiver):
    pay(desk, desk.supply())
    endpoint = receiver.subscribe("payment.recorded")
    supervisor.post("/admin/api/endpoint/", action="renew_secret", _selected_action=endpoint.pk)
    former = receiver.secret
    receiver.secret = (
        supervisor.get(f"/admin/api/endpoint/{endpoint.pk}/change/").tree.xpath("//details/code")[0].text
    )
    supervisor.post(
        "/admin/api/feedevent/", action="send", _selected_action=[each.pk for each in FeedEvent.objects.all()]
    )
    deliver()
    assert [event["type"] for event in receiver.events()] == [
        "payment.recorded"
    ] and receiver.secret != former


def test_old_deliveries_are_forgotten_unless_they_were_given_up(desk, receiver):
    receiver.subscribe("supply.added")
    desk.supply()
    deliver()
    desk.supply()
    Delivery.objects.filter(status="waiting").update(status="given_up", retry_at=None)
    delivering.forget_delivered(timezone.now() + timedelta(days=29))
    assert statuses() == ["delivered", "given_up"]
    delivering.forget_delivered(timezone.now() + timedelta(days=31))
    assert (statuses(), FeedEvent.objects.count()) == (["given_up"], 2)


def test_https_checks_the_certificate_against_the_name(desk, settings, tmp_path, monkeypatch):
    settings.WEBHOOK_NETWORKS = [ip_network("127.0.0.1")]
    pem = self_signed("localhost", tmp_path)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    with Receiver(tls) as receiver:

        def failure_at(host):
            url = f"https://{host}:{receiver.server_port}/"
            failure = posting.post(url, "{}", message_id="evt_1", secret=receiver.secret, now=timezone.now())
            return failure and say(failure.cause)

        assert "cannot be trusted" in failure_at("localhost")
        monkeypatch.setattr(posting, "_tls", lambda: ssl.create_default_context(cafile=pem))
        assert "mismatch" in failure_at("127.0.0.1")
        assert failure_at("localhost") is None and receiver.events() == [{}]


def self_signed(name, folder):
    """Valid from 1970 to 2126, since OpenSSL reads the machine's own clock."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    certificate = (
        x509.CertificateBuilder(
            subject,
            subject,
            key.public_key(),
            1,
            datetime(1970, 1, 2, tzinfo=UTC),
            datetime(2126, 1, 1, tzinfo=UTC),
        )
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
        .sign(key, hashes.SHA256())
    )
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    path = folder / "receiver.pem"
    path.write_bytes(private + certificate.public_bytes(Encoding.PEM))
    return path


# The address check, by itself: none of these tests opens a connection.

NOT_PUBLIC = """
127.0.0.1 127.9.9.9 localhost LOCALHOST. app.localhost 0.0.0.0 0 2130706433
0x7f.1 017700000001 127.1 127.0.0.1. ①②⑦.0.0.1
10.0.0.1 172.16.0.1 192.168.1.1 169.254.0.1 100.64.0.1 192.0.0.9 198.18.0.1 224.0.0.1 255.255.255.255
[::1] [::] [fe80::1] [fd00::1] [fec0::1] [ff02::1] [::ffff:10.0.0.1]
[::127.0.0.1] [64:ff9b::a00:1] [2002:a00:1::]
"""


@pytest.mark.parametrize("host", NOT_PUBLIC.split())
def test_loopback_link_local_and_private_addresses_are_refused_however_they_are_written(host):
    with pytest.raises(addresses.Refused, match="not a public address"):
        addresses.target_of(f"https://{host}/hook")


@pytest.mark.parametrize(
    "url",
    [
        *("", "example.com", "ftp://example.com", "file:///etc/hosts", "https://", "https://a:b@example.com"),
        *("https://example.com:99999", "https://example.com:0", "https://[fe80::1%25eth0]/", "https://a..b/"),
        *(
            "https://example.com/a b",
            "https://example.com/\r\nX: y",
            "https://exa\\mple.com",
            "http://example.com",
        ),
    ],
)
def test_an_address_that_is_no_plain_https_one_is_refused(url):
    with pytest.raises(addresses.Refused):
        addresses.target_of(url)


def test_the_operator_allows_a_network_and_only_that_one(settings):
    settings.WEBHOOK_NETWORKS = [ip_network("10.1.0.0/16")]
    assert addresses.target_of("http://10.1.2.3:8080").port == 8080
    for url in ("https://10.2.0.1", "https://127.0.0.1"):
        with pytest.raises(addresses.Refused):
            addresses.target_of(url)
    public = ip_address("93.184.216.34")
    addresses.check(public, addresses.target_of("https://example.com"))
    with pytest.raises(addresses.Refused, match="only over https"):
        addresses.check(public, addresses.target_of("http://example.com"))


def test_a_name_counts_for_the_addresses_that_it_has_at_each_attempt(monkeypatch):
    def resolving_to(*answers):
        monkeypatch.setattr(
            socket, "getaddrinfo", lambda *_, **__: [(0, 0, 0, "", (each, 443)) for each in answers]
        )
        return addresses.resolve(addresses.target_of("https://billing.example.com"))

    assert resolving_to("10.0.0.1", "93.184.216.34") == ["93.184.216.34"]
    with pytest.raises(addresses.Refused, match="10.0.0.1 is not a public address"):
        resolving_to("10.0.0.1")


def test_by_default_the_admin_and_the_worker_both_refuse_our_own_receiver(
    desk, supervisor, receiver, settings
):
    settings.WEBHOOK_NETWORKS = []
    assert (
        "ATR_WEBHOOK_NETWORKS" in supervisor.post(ADD, name="x", url=receiver.url, events=["supply.cut"]).text
    )
    endpoint = receiver.subscribe("supply.added")
    desk.supply()
    delivering.deliver_batch(endpoint.pk)
    assert not receiver.requests and "not a public address" in say(fresh(endpoint).last_error)
