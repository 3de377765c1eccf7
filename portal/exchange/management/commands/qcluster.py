from typing import Any

from django_q.management.commands import qcluster


class Command(qcluster.Command):
    """Takes the place of django-q2's, which cannot recover from a killed child."""

    help = "Run the worker until Ctrl-C: the task queue, the deadlines and urgent deliveries."

    def handle(self, *args: Any, **options: Any) -> None:
        from portal.exchange._worker import lanes, watchdog  # slow to import

        if options["run_once"] or options["cluster_name"]:
            super().handle(*args, **options)
        else:
            watchdog.run(lanes.LANES)
