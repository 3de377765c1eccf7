"""What an installation needs before its first use. All of it is safe to repeat."""

from django.core.management import call_command
from django.utils.crypto import salted_hmac
from django_q.models import Schedule

from portal.cases import roles
from portal.desk import mail
from portal.desk.access import staff
from portal.supplies.models import Setting
from portal.supplies.options import OPTIONS

EVERY_MINUTE = {"exchange": "portal.exchange.tasks.tick", "desk": "portal.desk.tasks.tidy"}


def migrate() -> None:
    call_command("migrate", interactive=False, verbosity=0)
    create_rows()


def create_rows() -> None:
    roles.create_roles()
    mail.create_templates()
    Setting.objects.bulk_create([Setting(key=key) for key in OPTIONS], ignore_conflicts=True)
    for name, function in EVERY_MINUTE.items():
        if not Schedule.objects.filter(name=name).exists():
            Schedule.objects.create(name=name, func=function, schedule_type=Schedule.MINUTES, minutes=1)


def token() -> str | None:
    """The secret of the set-up page, which works until there is a supervisor."""
    return (
        None
        if staff(roles.SUPERVISOR).exists()
        else salted_hmac("set-up", "", algorithm="sha256").hexdigest()[:40]
    )
