"""The build takes the schemas' archive from pip's indexes, and runs nothing that is in it."""

import hashlib
import importlib.util
import io
import os
import subprocess
import sys
import tarfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from tests.support.installation import ROOT

pytestmark = pytest.mark.long


@pytest.fixture
def hook(monkeypatch):
    """hatchling is installed only while a wheel is built, and the download does not use it."""
    interface = SimpleNamespace(BuildHookInterface=object)
    monkeypatch.setitem(sys.modules, "hatchling.builders.hooks.plugin.interface", interface)
    spec = importlib.util.spec_from_file_location("hatch_build", ROOT / "hatch_build.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def archive(hook, tmp_path):
    """The only file of an index. Its setup.py leaves a marker."""
    name = f"gestionatr-{hook.VERSION}"
    path = tmp_path / "index" / "gestionatr" / f"{name}.tar.gz"
    path.parent.mkdir(parents=True)
    members = {
        "setup.py": f"open({str(tmp_path / 'marker')!r}, 'w').close()",
        "gestionatr/data/Baja.xsd": "<schema/>",
        "COPYING": "GPL",
    }
    with tarfile.open(path, "w:gz") as packed:
        for member, text in members.items():
            entry = tarfile.TarInfo(f"{name}/{member}")
            entry.size = len(text.encode())
            packed.addfile(entry, io.BytesIO(text.encode()))
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    (path.parent / "index.html").write_text(
        f'<!DOCTYPE html><a href="{path.name}#sha256={digest}">{path.name}</a>'
    )
    return SimpleNamespace(index=path.parents[1], sha256=digest)


@pytest.fixture
def index(archive, monkeypatch):
    """The index on loopback, and a pip that knows of no other."""
    for name in list(os.environ):
        if name.startswith("PIP_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    handler = partial(SimpleHTTPRequestHandler, directory=archive.index)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("PIP_DISABLE_PIP_VERSION_CHECK", "1")
        monkeypatch.setenv("PIP_NO_CACHE_DIR", "1")
        monkeypatch.setenv("PIP_INDEX_URL", address)
        yield address
        server.shutdown()


def test_a_tampered_archive_is_refused_before_its_code_can_run(hook, archive, index, tmp_path, capfd):
    with pytest.raises(subprocess.CalledProcessError):
        hook.fetch_reference_data(tmp_path / "data")
    assert archive.sha256 in capfd.readouterr().err
    assert not (tmp_path / "marker").exists()
    assert not list((tmp_path / "data").rglob("*.xsd"))


@pytest.mark.parametrize("source", ["mirror", "extra index on disk"])
def test_the_expected_archive_is_read_and_still_not_run(hook, archive, index, tmp_path, monkeypatch, source):
    if source != "mirror":
        monkeypatch.setenv("PIP_INDEX_URL", f"{index}/nothing")
        monkeypatch.setenv("PIP_EXTRA_INDEX_URL", archive.index.as_uri())
    hook.SHA256 = archive.sha256
    hook.fetch_reference_data(tmp_path / "data")
    assert (tmp_path / "data" / "xsd" / "Baja.xsd").read_text() == "<schema/>"
    assert (tmp_path / "data" / "LICENSE").read_text() == "GPL"
    assert not (tmp_path / "marker").exists()
