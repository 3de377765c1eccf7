"""Puts a child process on the test's clock."""

import os
import time

import time_machine

time_machine.travel(time.time() + float(os.environ["ATR_TEST_CLOCK_OFFSET"]), tick=True).start()
