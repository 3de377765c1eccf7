"""Finding marked values wherever the portal may have put them, and customers who left long ago."""

import io
import json
import zipfile

from django.db import connection
from lxml import etree

from portal.cases import housekeeping
from portal.cases.models import Case
from portal.cnmc import GAS, reader
from portal.contracts import editing
from portal.desk._personal_data import erasing, exporting
from portal.phrases import say
from portal.supplies import _viewings
from portal.supplies.models import SupplyChange
from tests.support.contracts import gas
from tests.support.desk import fresh, xml
from tests.support.replies import CLAIM

YEARS_LATER = "2033-06-01"


def person(mark, number):
    """A customer's columns, each of which can be searched for."""
    return {
        "first_name": f"Nombre{mark}",
        "surname": f"Apellido{mark}",
        "phone": f"6771{number:05}",
        "email": f"correo{mark}@example.com".lower(),
    }


def _unzipped(content):
    yield content
    if content.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in archive.namelist():
                yield from _unzipped(archive.read(name))


def marks_in(content, marks):
    parts = [part.lower() for part in _unzipped(content)]
    return {mark for mark in marks if any(mark.lower().encode() in part for part in parts)}


def columns_with(marks):
    """Each column of any table that holds one of the marks."""
    found = set()
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f"SELECT * FROM {connection.ops.quote_name(table)}")
            names = [column[0] for column in cursor.description]
            for name, values in zip(names, zip(*cursor.fetchall(), strict=True), strict=False):
                contents = {
                    bytes(v) if isinstance(v, bytes | memoryview) else str(v).encode() for v in values
                }
                everything = b"\n".join(part for content in contents for part in _unzipped(content))
                found.update(f"{table}.{name}: {mark}" for mark in marks_in(b" " + everything, marks))
    return found


def files_with(marks, folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and not path.name.endswith("-shm")]
    return {
        f"{path.name}: {mark}"
        for path in paths
        for mark in marks_in(path.name.encode(), marks) | marks_in(path.read_bytes(), marks)
    }


def close(desk, case):
    """So that nothing of it is pending."""
    if fresh(case).is_open or fresh(case).needs_us:
        desk.do(case, "close_by_hand", by=desk.supervisor, reason="Antiguo.")


def end(desk, supply):
    editing.set_status(fresh(supply), change=SupplyChange.Kind.ENDED, rules=desk.rules, by=desk.supervisor)


def leave(desk, *supplies):
    """End the contracts, and then close whatever is open on them."""
    for supply in supplies:
        end(desk, supply)
        for case in Case.objects.filter(cups20=supply.cups20):
            close(desk, case)


def claim_by(desk, claimant, supply):
    """One customer claims about another's supply point."""
    details = {
        "claimant_nif": claimant.nif,
        "claimant_name": claimant.first_name,
        "claimant_surname": claimant.surname,
        "claimant_phone": claimant.phone,
        "claimant_email": claimant.email,
    }
    return desk.queue("R1", supply, **CLAIM, claimant="02", **details)


def note(desk, case, text):
    housekeeping.add_note(case, text=text, rules=desk.rules, by=desk.clerk)


def grow_old(desk):
    desk.travel(YEARS_LATER)
    desk.set(retention_years=5)


def erase(desk):
    return erasing.erase(rules=desk.rules, by=desk.supervisor)


class Exported:
    def __init__(self, desk, customer):
        target = io.BytesIO()
        exporting.export(customer, target, rules=desk.rules, by=desk.supervisor)
        self.content = target.getvalue()
        self.archive = zipfile.ZipFile(target)

    def __getitem__(self, section):
        return json.loads(self.archive.read(f"{section}.json"))


def logged(customer):
    """Who, how and where, oldest first."""
    entries = _viewings.of_customers([customer.pk]).order_by("pk")
    return [(entry.user and entry.user.username, entry.how, entry.where) for entry in entries]


def zipped(members):
    target = io.BytesIO()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return target.getvalue()


def gas_file(*supplies):
    first, *others = [
        reader.parse(
            xml(
                gas("A2S-42", documentnum=supply.customer.nif),
                process="42",
                code=f"{supply.pk:012}",
                cups=supply.cups,
                sector=GAS,
            )
        )
        for supply in supplies
    ]
    first.extend(other[1] for other in others)
    return etree.tostring(first)


def rows(model, **filters):
    return list(model.objects.filter(**filters).order_by("pk").values())


def obstacles(desk):
    return {
        each.person.customer.pk: " ".join(map(say, each.obstacles)) for each in erasing.preview(desk.rules)
    }
