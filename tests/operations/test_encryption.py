"""The age files, held to pyrage's own reading and writing."""

import errno
import io
import random

import pyrage
import pytest

from portal.desk._backups import encryption, keys, passphrases
from portal.phrases import Problem

IDENTITY = pyrage.x25519.Identity.generate()
BY_KEY = keys.Keys(recipients=[IDENTITY.to_public()], identities=[IDENTITY])
BY_PASSPHRASE = keys.Keys(passphrase="contraseña larga")
CHUNK = 64 * 1024
CONTENT = random.Random(1).randbytes(2 * CHUNK + 5)

both_ways = pytest.mark.parametrize("given", [BY_KEY, BY_PASSPHRASE], ids=["key", "passphrase"])


@pytest.fixture(autouse=True)
def quick_passphrases(monkeypatch):
    monkeypatch.setattr(passphrases, "_WORK", 4)


@pytest.fixture
def opened(tmp_path):
    def open_with(content, given):
        (tmp_path / "copy.age").write_bytes(content)
        return encryption.opened(tmp_path / "copy.age", given, scratch=tmp_path).read_bytes()

    return open_with


def encrypted(content, given):
    target = io.BytesIO()
    encryption.write(iter([content[:7], b"", content[7:]]), target, given)
    return target.getvalue()


@pytest.mark.parametrize("size", [0, 1, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK])
def test_pyrage_reads_what_is_written_and_so_do_we(opened, size):
    content = CONTENT[:size]
    assert pyrage.decrypt(encrypted(content, BY_KEY), [IDENTITY]) == content
    assert pyrage.passphrase.decrypt(encrypted(content, BY_PASSPHRASE), BY_PASSPHRASE.passphrase) == content
    for given in (BY_KEY, BY_PASSPHRASE):
        assert opened(encrypted(content, given), given) == content


@pytest.mark.long
def test_what_pyrage_encrypts_with_a_passphrase_is_read(opened):
    assert opened(pyrage.passphrase.encrypt(CONTENT, BY_PASSPHRASE.passphrase), BY_PASSPHRASE) == CONTENT


@both_ways
def test_a_file_that_is_cut_lengthened_or_altered_is_refused(opened, given):
    whole = encrypted(CONTENT, given)
    last_chunk = 5 + 16
    spoilt = [whole[:60], whole[:-1], whole[:-last_chunk], whole + b"x"]
    for place in (whole.index(b"\n--- ") + 9, 5000, len(whole) - 1):
        spoilt.append(whole[:place] + (b"A" if whole[place] != ord("A") else b"B") + whole[place + 1 :])
    for content in spoilt:
        with pytest.raises(Problem, match="cut short or altered"):
            opened(content, given)


@pytest.mark.parametrize(
    ("written", "given", "cause"),
    [
        (BY_KEY, keys.Keys(identities=[pyrage.x25519.Identity.generate()]), "That key does not open"),
        (BY_KEY, BY_PASSPHRASE, "--identity"),
        (BY_PASSPHRASE, keys.Keys(passphrase="otra"), "That passphrase does not open"),
        (BY_PASSPHRASE, BY_KEY, "--passphrase-file"),
    ],
)
def test_a_wrong_or_missing_key_is_named(opened, written, given, cause):
    with pytest.raises(Problem, match=cause):
        opened(encrypted(CONTENT, written), given)


@both_ways
@pytest.mark.parametrize("size", [10, len(CONTENT)])
def test_a_full_disk_is_never_passed_over(given, size):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        encryption.write(iter([CONTENT[:size]]), Full(), given)


@pytest.mark.parametrize("read", [keys.recipients_in, keys.identities_in, keys.passphrase_in])
def test_an_empty_key_file_does_not_mean_no_encryption(tmp_path, read):
    (tmp_path / "key").write_text("\n")
    with pytest.raises(Problem, match="holds no key"):
        read(tmp_path / "key")


def test_a_secret_key_is_never_overwritten_or_quoted(tmp_path):
    path = tmp_path / "key"
    public = keys.create_identity(path)
    with pytest.raises(Problem, match="already exists"):
        keys.create_identity(path)
    with pytest.raises(Problem, match="not an age public key") as refusal:
        keys.recipients_in(path)
    assert "AGE-SECRET" not in str(refusal.value)
    assert [str(identity.to_public()) for identity in keys.identities_in(path)] == [public]
    assert path.stat().st_mode & 0o777 == 0o600
