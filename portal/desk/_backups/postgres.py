"""PostgreSQL's client tools, connected just as Django is."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from django.db import connection
from psycopg import pq
from psycopg.conninfo import make_conninfo

from portal.phrases import Problem, phrase


def parameters() -> dict[str, str]:
    """All that Django gives to libpq: the address and the login, but also sslmode and its like."""
    known = {option.keyword.decode() for option in pq.Conninfo.get_defaults()}
    given = connection.get_connection_params()
    return {name: str(value) for name, value in given.items() if name in known and value not in (None, "")}


def run(program: str, *arguments: str, environment: dict[str, str] | None = None) -> None:
    if not shutil.which(program):
        raise Problem(
            phrase("%(program)s is not installed. It comes with PostgreSQL's client tools.", program=program)
        )
    result = subprocess.run(
        [program, *arguments],
        env=os.environ | (environment or {}),
        capture_output=True,
        text=True,
        errors="replace",
    )
    if result.returncode:
        raise Problem(
            phrase("%(program)s failed: %(detail)s", program=program, detail=result.stderr.strip()[-400:])
        )


def _run_connected(program: str, *arguments: str) -> None:
    """Anyone can read a command line, so the two passwords go another way."""
    options = parameters()
    environment = {}
    if password := options.pop("password", ""):
        environment["PGPASSWORD"] = password
    with tempfile.NamedTemporaryFile("w") as services:
        if key_password := options.pop("sslpassword", ""):  # libpq has no variable for it
            services.write(f"[portal]\nsslpassword={key_password}\n")
            services.flush()
            environment |= {"PGSERVICEFILE": services.name, "PGSERVICE": "portal"}
        address = f"--dbname={make_conninfo('', **options)}"
        run(program, "--no-password", address, *arguments, environment=environment)


def dump(target: Path) -> None:
    _run_connected("pg_dump", "--format=custom", "--no-owner", "--no-privileges", f"--file={target}")


def load(source: Path) -> None:
    """One transaction, which also drops the tables that a later release added."""
    script = source.with_suffix(".sql")
    run("pg_restore", "--no-owner", "--no-privileges", f"--file={script}", str(source))
    tables = ", ".join(map(connection.ops.quote_name, connection.introspection.table_names()))
    connection.close()
    drop = [f"--command=DROP TABLE {tables} CASCADE"] if tables else []
    _run_connected(
        "psql",
        "--no-psqlrc",
        "--quiet",
        "--single-transaction",
        "--set=ON_ERROR_STOP=1",
        "--set=VERBOSITY=terse",  # the details would quote rows
        *drop,
        f"--file={script}",
    )
