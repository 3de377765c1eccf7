"""The database of a trial restore is a copy of all the data, so it must not stay behind unnoticed."""

import os
import shutil
import signal

import psycopg
import pytest
import time_machine

from tests.operations import cluster as clusters
from tests.operations.desks import fill
from tests.support.desk import START
from tests.support.installation import Installation, until

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("operations")]

# A vacuum of this table rests after each page, and so takes many minutes.
SLOW_TO_VACUUM = """
CREATE TABLE slow (filler text) WITH (autovacuum_vacuum_cost_delay = 100, autovacuum_vacuum_cost_limit = 1);
INSERT INTO slow SELECT repeat('x', 1000) FROM generate_series(1, 50000);
"""
VACUUMING = """
SELECT 1 FROM pg_stat_activity
WHERE datname = current_database() AND backend_type = 'autovacuum worker' AND query LIKE '%slow%'
"""


@pytest.fixture(scope="module")
def cluster():
    """One of its own, whose autovacuum comes round every second."""
    with clusters.running() as running:
        with running.connect() as server:
            server.execute("ALTER SYSTEM SET autovacuum_naptime = 1")
            server.execute("SELECT pg_reload_conf()")
        yield running


@pytest.fixture(scope="module")
def portal(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    with Installation(folder / "data", DATABASE_URL=cluster.database()) as made:
        made.backup = folder / "copy.zip"
        with time_machine.travel(START):
            fill(made)
            made.run("backup", made.backup)
        yield made


def trial_databases(cluster):
    with cluster.connect() as server:
        found = server.execute("SELECT datname FROM pg_database WHERE datname LIKE 'atr_verify%'")
        return [name for (name,) in found]


class Trial:
    """A verification that waits, with its database loaded, until it is told to go on."""

    def __init__(self, portal, cluster, folder):
        self.gate = folder / "gate"
        (folder / "psql").write_text(
            f'#!/bin/sh\n{shutil.which("psql")} "$@" || exit\n'
            f"touch {self.gate}\nwhile [ -e {self.gate} ]; do sleep 0.1; done\n"
        )
        (folder / "psql").chmod(0o755)
        path = os.pathsep.join([str(folder), os.environ["PATH"]])
        self.process = portal.start("verify_backup", portal.backup, PATH=path)
        until(lambda: self.gate.exists() or self.process.poll() is not None)
        [self.database] = trial_databases(cluster)

    def finish(self):
        self.gate.unlink(missing_ok=True)
        return self.process.wait()


@pytest.fixture
def trial(portal, cluster, tmp_path):
    waiting = Trial(portal, cluster, tmp_path)
    yield waiting
    waiting.finish()
    with cluster.connect() as server:
        server.execute(f"DROP DATABASE IF EXISTS {waiting.database} WITH (FORCE)")


def test_the_trials_database_is_deleted_while_autovacuum_works_in_it(trial, cluster):
    with cluster.connect(trial.database) as database:
        database.execute(SLOW_TO_VACUUM)
    with cluster.connect(trial.database) as database:
        until(lambda: database.execute(VACUUMING).fetchone())
    assert trial.finish() == 0
    trial.process.says("restauración de prueba ha funcionado")
    assert trial_databases(cluster) == []


def test_a_stopped_verification_deletes_the_database_that_its_tools_still_hold(trial, portal, cluster):
    with psycopg.connect(portal.environment["DATABASE_URL"], dbname=trial.database, autocommit=True):
        trial.process.send_signal(signal.SIGTERM)
        assert trial.process.wait() == 128 + signal.SIGTERM
    assert trial_databases(cluster) == []


def test_a_trials_database_that_cannot_be_deleted_is_named(trial, cluster):
    with cluster.connect(trial.database):  # a superuser's connection, which the portal may not end
        assert trial.finish() == 1
    trial.process.says(f"DROP DATABASE {trial.database}")
    assert "copia de todos los datos" in trial.process.log
    assert trial_databases(cluster) == [trial.database]


def test_a_permission_that_the_databases_user_lacks_is_named_as_the_cause(cluster, tmp_path):
    address = cluster.database()
    portal = Installation(tmp_path, DATABASE_URL=address)
    fill(portal)
    cluster.query(address, "ALTER TABLE supplies_supplypoint OWNER TO postgres")
    assert "le falta un permiso" in portal.run("export_supplies", code=1).stderr
