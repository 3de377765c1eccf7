from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class DeskConfig(AppConfig):
    """Registers the desk's kinds of job, and listens for customer mails."""

    name = "portal.desk"
    verbose_name = _("Desk and e-mail")

    def ready(self) -> None:
        from portal.cases.signals import customer_mails_raised
        from portal.desk import _payment_jobs, _supply_exports, bulk_jobs, exports, mail  # noqa: F401

        customer_mails_raised.connect(mail.queue_customer_mails)
