"""Taking turns at the database's lock."""

import gc
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from django.db import OperationalError, connection, transaction

from portal import _turns
from portal.cases.models import Counter


def test_a_writer_that_collects_garbage_does_not_wait_for_one_that_waits_for_it(shared_desk):
    """On SQLite, what a refused BEGIN leaves behind must not need its connection to be freed."""
    has_given_up = threading.Event()

    def give_up_and_then_wait():
        try:
            with suppress(OperationalError), _turns._waiting_at_most(0), transaction.atomic():
                pass
            has_given_up.set()
            with transaction.atomic():
                return Counter.locked("turns").value
        finally:
            connection.close()

    gc.disable()
    try:
        with ThreadPoolExecutor() as pool, transaction.atomic():
            counter = Counter.locked("turns")
            counter.value = 7
            counter.save()
            waiting = pool.submit(give_up_and_then_wait)
            assert has_given_up.wait(60)
            time.sleep(0.3)  # for it to be waiting; if it is not yet, the test only proves less
            gc.collect()
    finally:
        gc.enable()
    assert waiting.result() == 7
