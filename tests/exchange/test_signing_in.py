"""Logins as distributors hand them out."""

import asyncssh
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ed25519

from portal.supplies import secrets
from tests.exchange.test_sftp import exchange
from tests.support.desk import fresh
from tests.support.sftp import SECRET

PASSPHRASE = "frase-de-paso"


@pytest.fixture(scope="module")
def key():
    """The private key with a passphrase, as ssh-keygen writes it, and the public one."""
    made = ed25519.Ed25519PrivateKey.generate()
    locked = serialization.BestAvailableEncryption(PASSPHRASE.encode())
    private = made.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH, locked)
    public = made.public_key().public_bytes(
        serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH
    )
    return private.decode(), public.decode()


@pytest.fixture
def save_and_test(desk, remote, supervisor):
    def post(**typed):
        url = f"/admin/supplies/distributor/{desk.distributor.pk}/change/"
        values = dict(supervisor.get(url).tree.get_element_by_id("distributor_form").form_values())
        values |= {
            "channel": "sftp",
            "host": "127.0.0.1",
            "port": remote.port,
            "username": "atr",
            "_test": "1",
        }
        return supervisor.post(url, **values | typed).text

    return post


def test_a_key_with_a_passphrase_signs_in(remote, key, save_and_test):
    private, public = key
    remote.start(password="otra", client_keys=[public])
    pasted = private.replace("\n", "\r\n")
    assert "This key has a passphrase" in save_and_test(private_key=pasted)
    assert "its passphrase is wrong" in save_and_test(private_key=pasted, password="otra")
    assert "the login works" in save_and_test(private_key=pasted, password=PASSPHRASE)
    assert "the login works" in save_and_test(private_key=pasted)


def test_a_putty_key_and_a_public_key_are_told_what_to_do(desk, remote, key, save_and_test):
    putty = "PuTTY-User-Key-File-3: ssh-ed25519\nEncryption: none\nComment: inventada\nPublic-Lines: 2\n"
    assert "Export OpenSSH key" in save_and_test(private_key=putty)
    assert "This is the public key" in save_and_test(private_key=key[1])
    stored = remote.serve(desk.distributor, encrypted_private_key=secrets.encrypt(putty))
    assert "Export OpenSSH key" in exchange(stored)


@pytest.mark.parametrize(
    "old",
    [
        {"encryption_algs": ["aes128-cbc"]},
        {"encryption_algs": ["3des-cbc"], "kex_algs": ["diffie-hellman-group1-sha1"]},
        {"encryption_algs": ["aes128-ctr"], "mac_algs": ["hmac-md5"]},
    ],
)
def test_old_ciphers_are_explained_and_work_only_by_choice(desk, remote, old):
    remote.start(**old)
    said = exchange(remote.serve(desk.distributor))
    # Whichever side notices first hangs up, so the server's list does not always reach us.
    assert "only old ciphers" in said and "allow old ciphers" in said
    assert exchange(remote.serve(fresh(desk.distributor), old_ciphers=True)) == ""
    assert exchange(desk.distributor) == ""


def asking(*prompts):
    """A login that asks each question in turn, and takes the password for an answer."""

    class Asking(asyncssh.SSHServer):
        answers = []

        def kbdint_auth_supported(self):
            return True

        def get_kbdint_challenge(self, *arguments):
            self.left = list(prompts)
            return self.validate_kbdint_response("", [SECRET], is_first=True)

        def validate_kbdint_response(self, username, responses, is_first=False):
            if not is_first:
                self.answers += responses
            if list(responses) != [SECRET]:
                return False
            return ("", "", "es", [(self.left.pop(0), False)]) if self.left else True

    return Asking


def test_a_prompt_in_spanish_is_answered_and_a_wrong_password_is_tried_once(desk, remote):
    login = asking("Contraseña: ")
    remote.start(login=login)
    assert exchange(remote.serve(desk.distributor)) == ""
    assert "refused the login" in exchange(
        remote.serve(desk.distributor, encrypted_password=secrets.encrypt("mala"))
    )
    assert login.answers == [SECRET, "mala"]


def test_a_second_question_is_quoted_and_does_not_get_the_password(desk, remote):
    login = asking("Contraseña: ", "Código de verificación: ")
    remote.start(login=login)
    assert "The server asks “Código de verificación:”" in exchange(remote.serve(desk.distributor))
    assert login.answers == [SECRET]


def test_an_expired_password_is_called_that(desk, remote):
    class Expired(asyncssh.SSHServer):
        def password_auth_supported(self):
            return True

        def validate_password(self, username, password):
            raise asyncssh.PasswordChangeRequired("Caducada")

    remote.start(login=Expired)
    assert "The password has expired" in exchange(remote.serve(desk.distributor))
