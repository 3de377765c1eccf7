"""The desk's share of the worker's minute."""

from portal.cases._search import indexing
from portal.desk import _signals, _unfinished, alerts, figures, jobs, mail
from portal.exchange import health
from portal.exchange.tasks import task
from portal.supplies import _viewings
from portal.supplies.rulebook import Rulebook


@task
def tidy() -> None:
    """Every minute: dropped jobs, alerts, queued e-mail, the log of views, stale figures and search keys."""
    rules = Rulebook.current()
    # Each as a task of its own, so that one which fails stops no other.
    task(jobs.sweep)()
    task(alerts.queue_all)(rules)
    task(_send_mail)()
    task(_tell_the_apps)()
    task(_viewings.catch_up)()
    task(_unfinished.sweep)(rules)
    task(_renew_stale_figures)(rules)
    indexing.catch_up()


def _renew_stale_figures(rules: Rulebook) -> None:
    figures.latest(rules.now, at_most=figures.FRESH)


def _send_mail() -> None:
    mail.send_queued()


def _tell_the_apps() -> None:
    _signals.tidying.send(None)


@task
def refresh_figures() -> None:
    figures.refresh(Rulebook.current().now)


@task
def watch_the_worker() -> None:
    """`serve` runs this itself, since a stopped worker cannot say so."""
    rules = Rulebook.current()
    if health.worker_is_silent(rules.now):
        alerts.queue_worker_alert(rules)
        mail.send_queued()
