"""Keeping the worker's lanes at work: one that ends or falls silent is killed whole and started again."""

import ctypes
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from multiprocessing.sharedctypes import RawValue

from django.db import connections

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_LOOKS = 0.2
# So that a lane which cannot start does not spin.
_SECONDS_BETWEEN_STARTS = 2


class Pulse:
    """What a lane and the watchdog tell each other. It has no lock, which a killed process could keep."""

    def __init__(self) -> None:
        self._at = RawValue(ctypes.c_double, time.monotonic())
        self._is_stopping = RawValue(ctypes.c_bool, False)

    def beat(self) -> None:
        self._at.value = time.monotonic()

    @property
    def silence(self) -> float:
        """In seconds."""
        return time.monotonic() - self._at.value

    def stop(self) -> None:
        self._is_stopping.value = True

    @property
    def is_stopping(self) -> bool:
        return self._is_stopping.value

    def rest(self, seconds: float) -> bool:
        """Returns early, and False, if the lane must stop."""
        until = time.monotonic() + seconds
        while not self.is_stopping and (left := until - time.monotonic()) > 0:
            time.sleep(min(left, _SECONDS_BETWEEN_LOOKS))
        return not self.is_stopping


@dataclass(frozen=True)
class Lane:
    """A process, with any children of its own, that does one kind of work until it is told to stop."""

    name: str
    work: Callable[[Pulse], None]
    longest_silence: float


class _Running:
    def __init__(self, lane: Lane, lifeline: tuple[int, int]) -> None:
        self.lane = lane
        self.pulse = Pulse()
        self.started = time.monotonic()
        connections.close_all()
        self.process: BaseProcess = multiprocessing.get_context("fork").Process(
            target=self._live, args=lifeline, name=lane.name
        )
        self.process.start()

    def _live(self, reading_end: int, writing_end: int) -> None:
        os.setpgid(0, 0)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: self.pulse.stop())
        os.close(writing_end)
        threading.Thread(target=_end_with_the_watchdog, args=[reading_end], daemon=True).start()
        try:
            self.lane.work(self.pulse)
        except Exception:  # logged by us, so that its text, which may hold personal data, is left out
            logger.exception("The worker's %s lane failed", self.lane.name)
            os._exit(1)

    @property
    def fault(self) -> str:
        if not self.process.is_alive():
            return f"ended with code {self.process.exitcode}"
        return "is frozen" if self.pulse.silence > self.lane.longest_silence else ""

    def kill(self) -> None:
        assert self.process.pid
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.join()


def _end_with_the_watchdog(reading_end: int) -> None:
    """Only the watchdog holds the pipe's other end, so this returns even if it is killed outright."""
    os.read(reading_end, 1)
    os.killpg(0, signal.SIGKILL)


def run(lanes: Sequence[Lane]) -> None:
    """Returns after Ctrl-C or SIGTERM, once each lane has finished what it was doing or fallen silent."""
    own = Pulse()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: own.stop())
    lifeline = os.pipe()
    running = [_Running(lane, lifeline) for lane in lanes]
    while own.rest(_SECONDS_BETWEEN_LOOKS):
        for position, each in enumerate(running):
            if each.fault and time.monotonic() - each.started > _SECONDS_BETWEEN_STARTS:
                logger.error("The worker's %s lane %s, and is started again", each.lane.name, each.fault)
                each.kill()
                running[position] = _Running(each.lane, lifeline)
    for each in running:
        each.pulse.stop()
    for each in running:
        while not each.fault:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        each.kill()
