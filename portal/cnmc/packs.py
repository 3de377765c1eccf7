"""Schema packs: the bundled XSDs, or a CNMC release that an operator installed."""

import io
import shutil
import tempfile
import threading
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath

from lxml import etree

from portal import limits
from portal.cnmc import ELECTRICITY, GAS
from portal.phrases import Problem, phrase

DATA = Path(__file__).parent / "data"
XS = "{http://www.w3.org/2001/XMLSchema}"
ELECTRICITY_NAMESPACE = "http://localhost/elegibilidad"
GAS_NAMESPACE = "http://localhost/sctd/"

# A compiled schema keeps the error log of its last run.
_validating = threading.Lock()


class BadPack(Problem):
    """The zip is not a usable release of the CNMC's schemas."""


@dataclass(frozen=True)
class Pack:
    """A folder of XSD files. A schema goes by the name of its file, without the extension."""

    folder: Path

    def path(self, schema: str) -> Path:
        """A pack may cover only some messages; the bundled schemas serve the rest."""
        own = self.folder / f"{schema}.xsd"
        return own if schema in _names(self.folder) else BUNDLED.folder / own.name

    def has(self, schema: str) -> bool:
        return schema in _names(self.folder) or schema in _names(BUNDLED.folder)

    def root(self, schema: str) -> etree.QName:
        """The name and namespace of a schema's root element."""
        return _root(self, schema)

    def schema_of(self, root_name: str) -> str:
        """The schema whose root element has this name, or "" if there is none."""
        own = _schemas_by_root(self.folder).get(root_name)
        return own or _schemas_by_root(BUNDLED.folder).get(root_name, "")

    def errors(self, schema: str, root: etree._Element) -> list[etree._LogEntry]:
        """What keeps a message from being valid, if anything."""
        with _validating:
            validator = _compiled(self, schema)
            return [] if validator.validate(root) else list(validator.error_log)


BUNDLED = Pack(DATA / "xsd")


def _parse(path: Path) -> etree._ElementTree:
    return etree.parse(path, etree.XMLParser(resolve_entities=False, no_network=True))


@cache
def _names(folder: Path) -> frozenset[str]:
    return frozenset(path.stem for path in folder.glob("*.xsd"))


@cache
def _compiled(pack: Pack, schema: str) -> etree.XMLSchema:
    return etree.XMLSchema(_parse(pack.path(schema)))


@cache
def _root(pack: Pack, schema: str) -> etree.QName:
    document = _parse(pack.path(schema)).getroot()
    return etree.QName(document.get("targetNamespace"), document.find(f"{XS}element").get("name"))


@cache
def _schemas_by_root(folder: Path) -> dict[str, str]:
    schemas = {}
    for path in sorted(folder.glob("*.xsd")):
        root = _parse(path).find(f"{XS}element")
        if root is not None:
            schemas[root.get("name")] = path.stem
    return schemas


def unpack(content: bytes, folder: Path) -> Pack:
    """Extract a zip's XSDs into `folder`, which appears whole or not at all."""
    if folder.exists():
        return Pack(folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(dir=folder.parent))
    try:
        _extract(content, draft)
        draft.rename(folder)
    except OSError:
        another_process_did_it = folder.exists()
        if not another_process_did_it:
            raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return Pack(folder)


def _extract(content: bytes, folder: Path) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if member.filename.lower().endswith(".xsd")]
            if sum(member.file_size for member in members) > limits.XML_BYTES:
                raise BadPack(phrase("The schemas are larger than any CNMC release."))
            for member in members:
                stem = PurePosixPath(member.filename.replace("\\", "/")).stem
                if not stem.startswith("."):
                    (folder / f"{stem}.xsd").write_bytes(archive.read(member))
    except (OSError, BadPack):
        raise
    except Exception as error:  # zipfile raises many kinds for a damaged archive
        raise BadPack(phrase("The file is not a readable zip.")) from error


def inspect(content: bytes) -> str:
    """The sector of a zip of schemas, once every message schema in it has compiled."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _extract(content, folder)
        sectors = _compile_messages(_parse_all(folder))
    if len(sectors) != 1:
        raise BadPack(phrase("The zip must hold the CNMC's message schemas of one sector."))
    return sectors.pop()


def _parse_all(folder: Path) -> dict[Path, etree._ElementTree]:
    """Every file is checked before any is compiled, since compiling follows their references."""
    documents = {}
    for path in sorted(folder.glob("*.xsd")):
        with _blaming(path):
            documents[path] = _parse(path)
            _refuse_outside_references(documents[path], path)
    return documents


def _compile_messages(documents: dict[Path, etree._ElementTree]) -> set[str]:
    """Returns the sectors that the message schemas belong to."""
    sectors = set()
    for path, document in documents.items():
        if sector := _sector_of(document):
            with _blaming(path):
                etree.XMLSchema(document)
            sectors.add(sector)
    return sectors


def _sector_of(document: etree._ElementTree) -> str | None:
    """None if it is not the schema of a CNMC message, but of shared types or of something else."""
    root = document.find(f"{XS}element")
    is_message = root is not None and root.get("name", "").startswith(("Mensaje", "sctdapplication"))
    if not is_message:
        return None
    namespace = document.getroot().get("targetNamespace", "")
    if namespace == ELECTRICITY_NAMESPACE:
        return ELECTRICITY
    if namespace.startswith(GAS_NAMESPACE):
        return GAS
    return None


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Turns a fault of the XML library into a sentence that names the file, and not its folder."""
    try:
        yield
    except etree.LxmlError as error:
        detail = str(error).replace(str(path.parent), "")
        cause = phrase("%(name)s does not compile: %(detail)s", name=path.name, detail=detail)
        raise BadPack(cause) from error


def _refuse_outside_references(document: etree._ElementTree, path: Path) -> None:
    for location in document.xpath("//@schemaLocation"):
        if any(mark in location.removeprefix("./") for mark in "/\\:"):
            raise BadPack(phrase("%(name)s refers to a file outside the zip.", name=path.name))
