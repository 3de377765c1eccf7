"""The age format with a passphrase, as a stream. pyrage offers it only for what fits in memory.

It follows age-encryption.org/v1, and the tests hold it to pyrage in both directions.
"""

import base64
import hmac
import itertools
import os
import re
from collections.abc import Iterator
from typing import IO

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

START = b"age-encryption.org/v1\n-> scrypt "
_HEADER = re.compile(
    rb"(?P<signed>%s(?P<salt>%s{22}) (?P<work>[1-9]\d?)\n(?P<key>%s{43})\n---) (?P<mac>%s{43})\n"
    % (re.escape(START), *[rb"[A-Za-z0-9+/]"] * 3)
)
# scrypt takes 2 ** work kilobytes. The age tool writes 18, and reads up to 22.
_WORK = 18
_MOST_WORK = 22
_CHUNK = 64 * 1024
_TAG = 16


class WrongPassphrase(Exception):
    """The passphrase does not open the file's key."""


class Altered(Exception):
    """The file is not whole, or not as it was written."""


def encrypt(reader: IO[bytes], writer: IO[bytes], passphrase: str) -> None:
    file_key = os.urandom(16)
    salt = os.urandom(16)
    nonce = os.urandom(16)
    wrapped = _wrapping(passphrase, salt, _WORK).encrypt(bytes(12), file_key, None)
    signed = b"%s%s %d\n%s\n---" % (START, _encoded(salt), _WORK, _encoded(wrapped))
    writer.write(b"%s %s\n%s" % (signed, _mac(file_key, signed), nonce))
    cipher = ChaCha20Poly1305(_derived(file_key, nonce, b"payload"))
    for chunk_nonce, chunk in _chunks(reader, _CHUNK):
        writer.write(cipher.encrypt(chunk_nonce, chunk, None))


def decrypt(reader: IO[bytes], writer: IO[bytes], passphrase: str) -> None:
    header = _HEADER.fullmatch(b"".join(reader.readline(100) for _line in range(4)))
    if not header or int(header["work"]) > _MOST_WORK:
        raise Altered
    wrapping = _wrapping(passphrase, _decoded(header["salt"]), int(header["work"]))
    try:
        file_key = wrapping.decrypt(bytes(12), _decoded(header["key"]), None)
    except InvalidTag as error:
        raise WrongPassphrase from error
    if not hmac.compare_digest(_mac(file_key, header["signed"]), header["mac"]):
        raise Altered
    cipher = ChaCha20Poly1305(_derived(file_key, reader.read(16), b"payload"))
    try:
        for chunk_nonce, chunk in _chunks(reader, _CHUNK + _TAG):
            writer.write(cipher.decrypt(chunk_nonce, chunk, None))
    except InvalidTag as error:
        raise Altered from error


def _chunks(reader: IO[bytes], size: int) -> Iterator[tuple[bytes, bytes]]:
    """Each with its nonce: its number, and whether it is the last, so that a cut file is noticed."""
    chunk = reader.read(size)
    for number in itertools.count():
        following = reader.read(size)
        yield number.to_bytes(11, "big") + (b"\0" if following else b"\1"), chunk
        if not following:
            return
        chunk = following


def _wrapping(passphrase: str, salt: bytes, work: int) -> ChaCha20Poly1305:
    scrypt = Scrypt(b"age-encryption.org/v1/scrypt" + salt, length=32, n=2**work, r=8, p=1)
    return ChaCha20Poly1305(scrypt.derive(passphrase.encode(errors="surrogateescape")))


def _derived(file_key: bytes, salt: bytes, purpose: bytes) -> bytes:
    return HKDF(SHA256(), length=32, salt=salt, info=purpose).derive(file_key)


def _mac(file_key: bytes, signed: bytes) -> bytes:
    return _encoded(hmac.digest(_derived(file_key, b"", b"header"), signed, "sha256"))


def _encoded(data: bytes) -> bytes:
    return base64.b64encode(data).rstrip(b"=")


def _decoded(text: bytes) -> bytes:
    return base64.b64decode(text + b"==")
