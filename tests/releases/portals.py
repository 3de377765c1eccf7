"""An installation whose code can be a past release's or today's."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.releases import spanish
from tests.support.installation import ROOT, Installation

TODAY = ROOT
PROGRAMS = Path(__file__).parent / "programs"
CLOCK = ROOT / "tests" / "support" / "clock"


class Portal(Installation):
    def use(self, code, *, apps=PROGRAMS):
        """From now on its processes run the source tree `code`, and look for extra apps in `apps`."""
        self.code = code
        self.environment["PYTHONPATH"] = os.pathsep.join(map(str, [CLOCK, apps, code]))

    def use_today_in_the_spanish_of(self, release, folder):
        """Like `use`. It keeps its own settings in `folder`."""
        self.use(TODAY)
        self.environment["DJANGO_SETTINGS_MODULE"] = spanish.write_settings(release, folder)
        self.environment["PYTHONPATH"] += f"{os.pathsep}{folder}"

    def call(self, function, **arguments):
        """Runs `module.function` of the programs folder in a process of its own, and returns its result."""
        finished = subprocess.run(
            [sys.executable, PROGRAMS / "launch.py", function],
            input=json.dumps(arguments),
            capture_output=True,
            text=True,
            **self._options({}),
        )
        assert finished.returncode == 0, finished.stderr[-6000:]
        answer = json.loads(finished.stdout)
        # The environment has the project installed too, and that copy must never stand in for `code`.
        assert answer["source_trees"] == [str(self.code.resolve())]
        return answer["result"]
