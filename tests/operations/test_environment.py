"""The environment file, and commands run by root."""

import os
import tempfile
from pathlib import Path

import pytest

from portal import _environment
from tests.operations.desks import read
from tests.support.installation import Installation

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
NO_ACCOUNT = 54321


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("A=p$a&s;s'w\"o`r#d $(x)", "p$a&s;s'w\"o`r#d $(x)"),
        ("  A = two words  \n", "two words"),
        ("# A=no\n; A=no\nA=first\nA=last\n#A=no", "last"),
        ("A='a \\ \"b\"\nB=c' \n", 'a \\ "b"\nB=c'),
        (r'A="a \"b\" \$c \\ \d"', r'a "b" $c \ \d'),
        ("A=a\\\nb\\\\c\\ ", "ab\\c "),
        ("A=\n", ""),
    ],
)
def test_the_file_is_read_as_systemd_reads_it(text, value):
    assert _environment.parse(text) == {"A": value}


@pytest.fixture
def unset(tmp_path):
    """A shell that has none of the portal's variables."""
    shell = Installation(tmp_path, XDG_DATA_HOME=str(tmp_path / "share"), ATR_ENV_FILE=str(tmp_path / "env"))
    del shell.environment["ATR_DATA_DIR"]
    return shell


@pytest.mark.parametrize("command", ["backup", "restore"])
def test_a_file_that_cannot_be_read_stops_a_command_before_it_creates_anything(unset, tmp_path, command):
    assert f"{tmp_path}/env, que no se puede leer" in unset.run(command, "copy.zip", code=1).stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.long
def test_the_default_folder_is_never_used_in_silence(unset, original, tmp_path):
    (tmp_path / "env").touch()
    default = str(tmp_path / "share" / "atr-portal")
    assert default in unset.run("backup", "copy.zip", code=1).stderr
    assert not (tmp_path / "copy.zip").exists()
    assert default in unset.run("restore", original.backup).stderr


@pytest.mark.reference
@as_root
def test_root_does_not_create_the_services_data_folder_as_its_own(unset, tmp_path):
    (tmp_path / "env").write_text(f"ATR_DATA_DIR={tmp_path}/gone")
    assert "no existe" in unset.run("restore", "copy.zip", code=1).stderr
    assert not (tmp_path / "gone").exists()


@pytest.mark.reference
@as_root
def test_root_reads_its_own_files_and_leaves_none_in_anothers_folder(original):
    with tempfile.TemporaryDirectory() as name, Installation(Path(name)) as portal:
        os.chown(name, NO_ACCOUNT, NO_ACCOUNT)
        portal.run("restore", original.backup)
        assert read(portal) == read(original)
        owners = {path.name: (path.stat().st_uid, path.stat().st_gid) for path in Path(name).rglob("*")}
    assert owners.keys() >= {"secret.key", "encryption.key", "portal.sqlite3", "factura"}
    assert set(owners.values()) == {(NO_ACCOUNT, NO_ACCOUNT)}
