from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _


class DeskConfig(AppConfig):
    """Registers the desk's kinds of job, and listens for customer mails, sign-ins and migrations."""

    name = "portal.desk"
    verbose_name = _("Desk and e-mail")

    def ready(self) -> None:
        from django.contrib.auth.signals import user_logged_in

        from portal.cases.signals import customer_mails_raised
        from portal.desk import _payment_jobs, _supply_exports, bulk_jobs, exports, mail  # noqa: F401
        from portal.desk._personal_data import jobs  # noqa: F401
        from portal.desk._signing_in import cache, factors, sessions  # noqa: F401

        customer_mails_raised.connect(mail.queue_customer_mails)
        user_logged_in.connect(sessions.note_opening)
        post_migrate.connect(cache.create_table, sender=self)
