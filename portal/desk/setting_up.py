"""What an installation needs before its first use."""

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.auth.models import Group, User
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.db import transaction
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac
from django_q.models import Schedule

from portal.cases import roles
from portal.cases.models import Counter
from portal.cases.roles import staff
from portal.desk import mail
from portal.exchange import health, tasks
from portal.phrases import Problem, verbatim
from portal.supplies.models import Retailer, Setting
from portal.supplies.options import OPTIONS

EVERY_MINUTE = {"exchange": "portal.exchange.tasks.tick", "desk": "portal.desk.tasks.tidy"}


def migrate() -> None:
    """Bring the tables and their fixed rows up to date. Safe to repeat."""
    call_command("migrate", interactive=False, verbosity=0)
    create_rows()


def create_rows() -> None:
    """The roles, mail templates, settings and schedules that are missing."""
    roles.create_roles()
    mail.create_templates()
    Setting.objects.bulk_create([Setting(key=key) for key in OPTIONS], ignore_conflicts=True)
    for name, function in EVERY_MINUTE.items():
        if not Schedule.objects.filter(name=name).exists():
            Schedule.objects.create(name=name, func=function, schedule_type=Schedule.MINUTES, minutes=1)


def token() -> str | None:
    """The secret of the set-up page, which works until there is a supervisor."""
    if staff(roles.SUPERVISOR).exists():
        return None
    # The provider can take the last supervisor's role away, and a link already used must not work again then.
    with_password = roles._people().exclude(password__startswith=UNUSABLE_PASSWORD_PREFIX)
    newest = with_password.order_by("pk").values_list("pk", flat=True).last()
    return salted_hmac("set-up", str(newest or ""), algorithm="sha256").hexdigest()[:40]


def admits(given_token: str) -> bool:
    """Whether this token allows `set_up`. Others wait for this transaction, so only one passes."""
    Counter.locked("set-up")
    expected = token()
    return expected is not None and constant_time_compare(given_token, expected)


@transaction.atomic(savepoint=False)
def set_up(*, retailer: Retailer, supervisor: User) -> None:
    """Store the company and its first supervisor, both already validated, and wake the worker."""
    retailer.save()
    supervisor.save()
    supervisor.groups.add(Group.objects.get(name=roles.SUPERVISOR))
    health._await_the_worker(timezone.now())
    tasks.enqueue(tasks.tick)


def save_retailer(*, name: str | None, electricity_code: str | None, gas_code: str | None) -> Retailer:
    """Create or correct the company, for a set-up with no page. None leaves a value as it is."""
    retailer = Retailer.objects.first() or Retailer()
    given = {"name": name, "electricity_code": electricity_code, "gas_code": gas_code}
    for field, value in given.items():
        if value is not None:
            setattr(retailer, field, value.strip())
    try:
        retailer.full_clean()
    except ValidationError as error:
        raise Problem(verbatim(" ".join(error.messages))) from error
    retailer.save()
    return retailer
