"""An encrypted backup is the zip inside an age file."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import pyrage

from portal.desk._backups import passphrases
from portal.desk._backups.keys import Keys
from portal.phrases import Problem, phrase

_AGE = b"age-encryption.org/"


class _Pieces(io.RawIOBase):
    """Reads from an iterator of bytes."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self.pieces = filter(None, pieces)
        self.rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        self.rest = self.rest or memoryview(next(self.pieces, b""))
        size = min(len(buffer), len(self.rest))
        buffer[:size] = self.rest[:size]
        self.rest = self.rest[size:]
        return size


class _Watched:
    """A file that remembers its fault. pyrage rewords those, and drops that of its last write."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.fault: BaseException | None = None

    @contextmanager
    def _remembering(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.fault = self.fault or error
            raise

    def read(self, size: int) -> bytes:
        with self._remembering():
            return self.file.read(size)

    def write(self, data: bytes) -> int:
        with self._remembering():
            return self.file.write(data)

    def flush(self) -> None:
        with self._remembering():
            self.file.flush()


@contextmanager
def _watching(*files: IO[bytes]) -> Iterator[list[_Watched]]:
    watched = [_Watched(file) for file in files]
    try:
        yield watched
    finally:
        for file in watched:
            if file.fault:
                raise file.fault


def write(pieces: Iterator[bytes], target: IO[bytes], keys: Keys) -> None:
    """Encrypted if there are keys for that, and otherwise as they are."""
    if keys.passphrase:
        passphrases.encrypt(io.BufferedReader(_Pieces(pieces)), target, keys.passphrase)
    elif keys.recipients:
        with _watching(io.BufferedReader(_Pieces(pieces)), target) as (reader, writer):
            pyrage.encrypt_io(reader, writer, list(keys.recipients))
    else:
        target.writelines(pieces)


def opened(source: Path, keys: Keys, *, scratch: Path) -> Path:
    """The zip: `source` itself, or its decrypted copy in `scratch`."""
    try:
        file = source.open("rb")
    except OSError as error:
        raise Problem(
            phrase("%(path)s cannot be read: %(cause)s.", path=source, cause=error.strerror)
        ) from error
    with file:
        start = file.read(len(passphrases.START))
        if not start.startswith(_AGE):
            return source
        file.seek(0)
        decrypt = _by_passphrase if start == passphrases.START else _by_identity
        with (scratch / "backup.zip").open("wb") as plain:
            decrypt(file, plain, keys)
    return scratch / "backup.zip"


def _altered() -> Problem:
    return Problem(phrase("This encrypted backup was cut short or altered. Nothing was changed."))


def _by_passphrase(source: IO[bytes], target: IO[bytes], keys: Keys) -> None:
    if not keys.passphrase:
        raise Problem(phrase("This backup is encrypted with a passphrase. Give it with --passphrase-file."))
    try:
        passphrases.decrypt(source, target, keys.passphrase)
    except passphrases.WrongPassphrase as error:
        raise Problem(phrase("That passphrase does not open this backup. Nothing was changed.")) from error
    except passphrases.Altered as error:
        raise _altered() from error


def _by_identity(source: IO[bytes], target: IO[bytes], keys: Keys) -> None:
    if not keys.identities:
        raise Problem(
            phrase("This backup is encrypted with a key. Give the secret key's file with --identity.")
        )
    try:
        with _watching(source, target) as (reader, writer):
            pyrage.decrypt_io(reader, writer, list(keys.identities))
    except pyrage.DecryptError as error:
        if "No matching keys" in str(error):
            raise Problem(phrase("That key does not open this backup. Nothing was changed.")) from error
        raise _altered() from error
    except OSError as error:
        if error.errno:  # the disk's own; pyrage's have no number
            raise
        raise _altered() from error
