"""A PostgreSQL server of the tests' own. Over TCP it asks for TLS and a password."""

import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest
from psycopg import sql

from tests.support.installation import free_port

PASSWORD = "p$a&s;s'w\"o`r*d!(x) %/?#@\\"
RULES = """
local all all trust
hostssl all certified 127.0.0.1/32 scram-sha-256 clientcert=verify-ca
hostssl all all 127.0.0.1/32 scram-sha-256
"""
KEY_PASSWORD = "la clave"


class Cluster:
    def __init__(self, folder, programs):
        self.folder = folder
        self.programs = programs
        self.port = free_port()
        self.certificate = folder / "certificate.pem"

    def run(self, program, *arguments):
        owner = {"user": "postgres"} if os.geteuid() == 0 else {}
        subprocess.run([program, *arguments], cwd=self.folder, check=True, capture_output=True, **owner)

    def start(self):
        self.run(self.programs / "initdb", "-N", "-Ddata", "-Upostgres", "-EUTF8", "--locale=C.UTF-8")
        (self.folder / "data" / "pg_hba.conf").write_text(RULES)
        request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=127.0.0.1 -keyout server.key"
        self.run("openssl", *request.split(), "-out", self.certificate)
        options = (
            f"-p {self.port} -k {self.folder} -h 127.0.0.1 -c fsync=off -c ssl=on "
            f"-c ssl_cert_file={self.certificate} -c ssl_ca_file={self.certificate} "
            f"-c ssl_key_file={self.folder}/server.key"
        )
        self.run(self.programs / "pg_ctl", "-Ddata", "-llog", "-w", "-o", options, "start")

    def client_key(self, folder):
        """The key of the server's own certificate, under a password."""
        path = folder / "client.key"
        command = ["openssl", "pkey", "-in", self.folder / "server.key", "-aes256", "-out", path]
        subprocess.run([*command, "-passout", f"pass:{KEY_PASSWORD}"], check=True)
        path.chmod(0o600)
        return path

    def connect(self, database="postgres"):
        address = {"host": str(self.folder), "port": self.port}
        return psycopg.connect(**address, user="postgres", dbname=database, autocommit=True)

    def query(self, url, statement):
        with self.connect(url.partition("?")[0].rpartition("/")[2]) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def database(self, user=None, rights="CREATEDB"):
        """The address of an empty one, whose owner is no superuser."""
        name = f"atr_{secrets.token_hex(6)}"
        user = user or name
        with self.connect() as server:
            if not server.execute("SELECT 1 FROM pg_roles WHERE rolname = %s", [user]).fetchone():
                server.execute(sql.SQL(f"CREATE ROLE {user} LOGIN {rights} PASSWORD {{}}").format(PASSWORD))
            server.execute(f"CREATE DATABASE {name} OWNER {user}")
        return f"postgres://{user}:{quote(PASSWORD, safe='')}@127.0.0.1:{self.port}/{name}"


@contextmanager
def running():
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)]
    initdb = next(filter(None, found), None)
    if not initdb:
        pytest.skip("PostgreSQL's server is not installed")
    with tempfile.TemporaryDirectory(prefix="atr-pg-") as name:
        if os.geteuid() == 0:
            shutil.chown(name, "postgres")
        cluster = Cluster(Path(name), Path(initdb).resolve().parent)
        cluster.start()
        try:
            yield cluster
        finally:
            cluster.run(cluster.programs / "pg_ctl", "-Ddata", "-mimmediate", "stop")
