from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _


class DeskConfig(AppConfig):
    """Registers the desk's kinds of job, and listens for customer mails, sign-ins and migrations."""

    name = "portal.desk"
    verbose_name = _("Desk and e-mail")

    def ready(self) -> None:
        from django.contrib.auth.signals import user_logged_in

        from portal.cases import registry
        from portal.cases.signals import customer_mails_raised
        from portal.contracts.signals import _personal_data_erased
        from portal.desk import (  # noqa: F401
            _handing_over,
            _payment_jobs,
            _supply_exports,
            _technical_admin,
            _unfinished,
            bulk_jobs,
            exports,
            mail,
        )
        from portal.desk._personal_data import jobs  # noqa: F401
        from portal.desk._signing_in import cache, factors, sessions  # noqa: F401

        customer_mails_raised.connect(mail.queue_customer_mails)
        _personal_data_erased.connect(_unfinished.erase)
        registry._personal_data.add(_unfinished.sections)
        user_logged_in.connect(sessions.note_opening)
        post_migrate.connect(cache.create_table, sender=self)
