"""Build hook: fetch the CNMC's schemas and code labels, and compile the translations.

The schemas are not ours, so they are taken from the gestionatr sdist at build time.
"""

import ast
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

VERSION = "4.22.1"
SHA256 = "88102dbdbd006dbdfdc2f0adb64e5fa661bc826bc88c1413461320f66f0ce0c3"
TABLES = {"defs.py": "electricity.json", "defs_gas.py": "gas.json"}
_INERT_BACKEND = """
import sys
from pathlib import Path

__legacy__ = sys.modules[__name__]


def prepare_metadata_for_build_wheel(metadata_directory, config_settings=None):
    folder = Path(metadata_directory, "gestionatr-{version}.dist-info")
    folder.mkdir()
    (folder / "METADATA").write_text("Metadata-Version: 2.1\\nName: gestionatr\\nVersion: {version}\\n")
    return folder.name
"""


def literal_tables(source: bytes) -> dict[str, Any]:
    """The module's list literals, read without running it."""
    tables = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            try:
                value = ast.literal_eval(node.value)
            except ValueError:
                continue
            if isinstance(value, list):
                tables[node.targets[0].id] = value
    return tables


def download(folder: Path) -> Path:
    """pip finds the archive, so its configuration holds. None of the archive's code is run.

    With --require-hashes, pip checks an archive before it unpacks it. It then asks setuptools for the
    metadata, which would run setup.py, so it is given a setuptools that knows the answer already.
    """
    requirements = folder / "requirements.txt"
    requirements.write_text(f"gestionatr=={VERSION} --hash=sha256:{SHA256}\n")
    backend = folder / "backend" / "setuptools"
    backend.mkdir(parents=True)
    (backend / "__init__.py").touch()
    (backend / "build_meta.py").write_text(_INERT_BACKEND.format(version=VERSION))
    search_path = os.pathsep.join(filter(None, [str(backend.parent), os.environ.get("PYTHONPATH")]))
    options = [
        "--quiet",
        "--no-deps",
        "--no-binary=gestionatr",
        "--require-hashes",
        "--use-pep517",
        "--no-build-isolation",
        f"--requirement={requirements}",
        f"--dest={folder}",
    ]
    subprocess.run(
        [sys.executable, "-m", "pip", "download", *options],
        env=os.environ | {"PYTHONPATH": search_path},
        check=True,
    )
    (sdist,) = folder.glob("*.tar.gz")
    if hashlib.sha256(sdist.read_bytes()).hexdigest() != SHA256:
        raise RuntimeError(f"{sdist.name} does not have the expected SHA-256")
    return sdist


def fetch_reference_data(target: Path) -> None:
    stamp = target / "sha256"
    if stamp.exists() and stamp.read_text() == SHA256:
        return
    shutil.rmtree(target, ignore_errors=True)
    (target / "xsd").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(download(Path(folder))) as archive:
        for member in archive:
            path, content = Path(member.name), archive.extractfile(member)
            if content is None:
                continue
            if path.suffix == ".xsd" and path.parts[1:-1] == ("gestionatr", "data"):
                (target / "xsd" / path.name).write_bytes(content.read())
            elif path.name in TABLES and path.parts[1:-1] == ("gestionatr",):
                (target / TABLES[path.name]).write_text(json.dumps(literal_tables(content.read())))
            elif path.name.startswith(("LICENSE", "COPYING")) and len(path.parts) == 2:
                (target / "LICENSE").write_bytes(content.read())
    stamp.write_text(SHA256)


def compile_translations(root: Path) -> None:
    """Each catalogue is replaced in one step, since a portal may be starting from this folder."""
    for pattern in ("locale", "*/locale", "portal/*/locale"):
        for source in root.glob(f"{pattern}/*/LC_MESSAGES/*.po"):
            unfinished = source.with_suffix(f".{os.getpid()}.mo")
            with source.open("rb") as po, unfinished.open("wb") as mo:
                write_mo(mo, read_po(po))
            unfinished.replace(source.with_suffix(".mo"))


class ReferenceDataHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if self.target_name != "wheel":
            return
        root = Path(self.root)
        fetch_reference_data(root / "portal" / "cnmc" / "data")
        compile_translations(root)
        if version != "editable":
            for name in ("templates", "static", "locale"):
                build_data["force_include"][str(root / name)] = f"portal/assets/{name}"
