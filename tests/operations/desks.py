"""A small desk for real processes, and what is read of it to compare."""

import hashlib

from tests.live.test_commands import set_up
from tests.support.desk import cups

FILLING = """
from django.core.files.base import ContentFile
from django.utils import timezone
from portal.supplies import secrets
import hashlib
Distributor.objects.update(encrypted_password=secrets.encrypt("contraseña"))
content = b"%PDF-1"
document = Document(name="f.pdf", size=6, sha256=hashlib.sha256(content).hexdigest(), token="t")
document.uploaded_at = timezone.now()
document.file.save("2026/12/factura", ContentFile(content))
"""
READING = """
from portal.supplies import secrets
print([secrets.decrypt(row.encrypted_password) for row in Distributor.objects.all()])
print([row.file.read() for row in Document.objects.all()])
print([(row.pk, row.state) for row in Case.objects.all()])
print([bytes(row.content) for row in Case.objects.earliest("pk").messages.all()])
"""
DOCUMENT = "documents/2026/12/factura"


def fill(portal):
    set_up(portal)
    (portal.folder / "b1.csv").write_text(f"cups;motivo\n{cups(2)};1")
    portal.run("import_requests", "B1", "b1.csv", "--submit")
    portal.run("shell", "-c", FILLING)


def read(portal, **environment):
    shown = portal.run("shell", "-v0", "-c", READING, **environment).stdout
    assert "contraseña" in shown and "%PDF-1" in shown and cups(2) in shown
    return shown


def files(folder):
    """What each holds, less the locks and SQLite's passing companions."""
    paths = [path for path in folder.rglob("*") if path.is_file()]
    lasting = [path for path in paths if not path.name.endswith((".lock", "-wal", "-shm"))]
    return {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in lasting}
