"""Trying a distributor's server without sending it anything."""

import posixpath
import secrets
from dataclasses import dataclass, field

from portal.exchange._uploading import temporary_name
from portal.exchange.sftp import FileFault, Server, _Missing, connected
from portal.phrases import Phrase, phrase
from portal.supplies.models import Distributor


@dataclass
class Report:
    """What a test that passed could prove, and what it could not."""

    proved: list[Phrase] = field(default_factory=list)
    unproved: list[Phrase] = field(default_factory=list)
    # What the server refused, though the exchange may still work.
    warnings: list[Phrase] = field(default_factory=list)


def run(distributor: Distributor) -> Report:
    """Raises a `Problem` if the exchange cannot work."""
    report = Report()
    with connected(distributor) as server:
        next(server._entries(distributor.incoming_folder), None)
        outgoing = distributor.outgoing_folder or "."
        if server._lacks(outgoing):
            raise FileFault(phrase("The server has no “%(path)s”.", path=distributor.outgoing_folder))
        if server.stamp(outgoing):
            report.proved.append(phrase("the login works and both folders are there"))
        else:
            report.proved.append(phrase("the login works and the folder that we read is there"))
            report.unproved.append(phrase("that the folder that we write to is there"))
        _try_writing(server, report)
    report.unproved += [
        phrase("that the server accepts our messages' names, and waits for a file to be renamed"),
        phrase("that its files can be read, since some servers delete a file once it is read"),
    ]
    return report


def _try_writing(server: Server, report: Report) -> None:
    """With an empty, hidden file that is gone before it is closed, which is when some servers take a file."""
    first, second = (_test_path(server) for _name in range(2))
    if not _may_delete(server, first):
        report.unproved.append(phrase("that we can write"))
        report.warnings.append(
            phrase(
                "No test file was written, since the server would not let us delete it. Either we may "
                "not write in that folder, which the distributor must mend, or it only forbids deleting "
                "or temporary names, which the portal gets round."
            )
        )
        return
    path = ""
    try:
        with server._opened(first, "wb"):
            path = first
            report.proved.append(phrase("we can create a file under a temporary name"))
            if _renames(server, first, second, report):
                path = second
            if _removes(server, path):
                path = ""
    except FileFault as error:
        is_about_closing_a_deleted_file = isinstance(error, _Missing) and len(report.proved) > 1
        if not is_about_closing_a_deleted_file:
            del report.proved[1:]
            report.unproved.append(phrase("that we can write"))
            report.warnings.append(
                phrase(
                    "%(cause)s Either we may not write in that folder, or the server forbids temporary "
                    "names. Unless it is set to rename, the portal will then write each file under its "
                    "final name.",
                    cause=error.cause,
                )
            )
    if path and not _removes(server, path):  # Windows deletes no file that is open
        report.warnings.append(
            phrase("The empty test file %(path)s could not be deleted. It is not a message.", path=path)
        )


def _test_path(server: Server) -> str:
    name = temporary_name(f"prueba-de-conexion-{secrets.token_hex(4)}")
    return posixpath.join(server.distributor.outgoing_folder, name)


def _may_delete(server: Server, absent: str) -> bool:
    """A server that never deletes says so even of a file that is not there."""
    try:
        server.remove(absent)
    except FileFault as error:
        return isinstance(error, _Missing)
    return True


def _renames(server: Server, source: str, target: str, report: Report) -> bool:
    try:
        server.rename(source, target)
    except FileFault:
        report.unproved.append(phrase("that we can rename a file"))
        report.warnings.append(
            phrase(
                "The server refused to rename the test file. If it refuses a message too, and unless it "
                "is set to rename, the portal will write each file under its final name."
            )
        )
        return False
    report.proved.append(phrase("we can rename it"))
    return True


def _removes(server: Server, path: str) -> bool:
    try:
        server.remove(path)
    except FileFault as error:
        return isinstance(error, _Missing)
    return True
