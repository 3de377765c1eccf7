"""Gives each stored case its holder, and asks for the contract record to be built."""

from django.db import migrations
from django.db.models import OuterRef, Subquery

ROWS_AT_ONCE = 2000


def name_holders(apps, editor):
    """A request kept the NIF that it was filed for. Any other case belongs to the present holder."""
    Case = apps.get_model("cases", "Case")
    Customer = apps.get_model("supplies", "Customer")
    SupplyPoint = apps.get_model("supplies", "SupplyPoint")
    with_supply = Case.objects.filter(supply__isnull=False)
    present = SupplyPoint.objects.filter(pk=OuterRef("supply")).values("customer")
    with_supply.update(contract_holder=Subquery(present))

    rows = with_supply.order_by("pk").values_list("pk", "data", "contract_holder__nif")
    last = 0
    while chunk := list(rows.filter(pk__gt=last)[:ROWS_AT_ONCE]):
        last = chunk[-1][0]
        for pk, data, present_nif in chunk:
            values = data.get("values", {})
            named = values.get("new_nif") or values.get("nif") or values.get("holder")
            if named and named != present_nif:
                known = Customer.objects.filter(nif=named).first()
                if known := known or Customer.objects.filter(nif=values.get("holder", "")).first():
                    Case.objects.filter(pk=pk).update(contract_holder=known)


def ask_for_the_record(apps, editor):
    """`portal.cases._upgrading` builds it once all migrations have run."""
    if apps.get_model("supplies", "SupplyPoint").objects.exists():
        apps.get_model("cases", "Counter").objects.get_or_create(name="contract record")


class Migration(migrations.Migration):
    dependencies = [
        ("cases", "0003_contract_record"),
        ("contracts", "0001_contract_record"),
    ]

    operations = [
        migrations.RunPython(name_holders, migrations.RunPython.noop),
        migrations.RunPython(ask_for_the_record, migrations.RunPython.noop),
    ]
