"""The helpers that the live tests stand on. A race in one would fail any of those tests, now and then."""

import resource
import socket
import subprocess
import sys

import pytest

from tests.support.installation import Process, free_port

only_on_linux = pytest.mark.skipif(sys.platform != "linux", reason="relies on how Linux behaves")

# Starts one child at once, and another when it reads a line.
PARENT = """
import subprocess, sys
subprocess.Popen(["sleep", "600"])
print("first child", flush=True)
sys.stdin.readline()
subprocess.Popen(["sleep", "600"])
print("second child", flush=True)
sys.stdin.readline()
"""


@pytest.fixture
def parent():
    process = Process([sys.executable, "-c", PARENT], stdin=subprocess.PIPE)
    process.says("first child")
    yield process
    process.crash()
    process.stdin.close()


def file_limits(pids):
    return [resource.prlimit(pid, resource.RLIMIT_FSIZE)[0] for pid in pids]


@only_on_linux
def test_a_limit_passes_over_a_process_that_ended_after_it_was_listed(parent, monkeypatch):
    living = parent.family()
    ended = Process(["true"])
    ended.wait()
    monkeypatch.setattr(parent, "family", lambda: [ended.pid, *living])
    parent.limit_files(1)
    assert file_limits(living) == [1, 1]


@only_on_linux
def test_a_limit_reaches_a_process_that_was_born_after_the_listing(parent, monkeypatch):
    def list_and_then_grow():
        monkeypatch.undo()
        listed = parent.family()
        print(file=parent.stdin, flush=True)
        parent.says("second child")
        return listed

    monkeypatch.setattr(parent, "family", list_and_then_grow)
    parent.limit_files(1)
    assert file_limits(parent.family()) == [1, 1, 1]


@only_on_linux
def test_no_port_is_handed_out_twice_and_each_can_be_listened_on():
    ports = [free_port() for _port in range(500)]
    assert len(set(ports)) == len(ports)
    for port in ports:
        socket.create_server(("127.0.0.1", port)).close()
