"""Puts the payments that stored cuts remember on their contracts, and asks for those cuts to be reviewed."""

from datetime import datetime

from django.db import migrations


def record_payments(apps, editor):
    Case = apps.get_model("cases", "Case")
    Payment = apps.get_model("contracts", "Payment")
    paid = Case.objects.filter(kind="B1", supply__isnull=False, data__has_key="paid_at")
    payments = []
    for case in paid.select_related("supply").iterator():
        event = case.events.filter(action="reconnect").order_by("pk").first()
        paid_at = datetime.fromisoformat(case.data["paid_at"])
        payments.append(
            Payment(
                supply_id=case.supply_id,
                customer_id=case.contract_holder_id or case.supply.customer_id,
                paid_at=paid_at,
                recorded_at=event.at if event else paid_at,
                user_id=event.user_id if event else None,
            )
        )
    Payment.objects.bulk_create(payments, batch_size=500)


def ask_for_the_review(apps, editor):
    """`switching.b1._upgrading` does it once all migrations have run."""
    if apps.get_model("cases", "Case").objects.filter(kind="B1").exists():
        apps.get_model("cases", "Counter").objects.get_or_create(name="stored cuts")


class Migration(migrations.Migration):
    dependencies = [
        ("cases", "0004_holders_and_record"),
        ("contracts", "0002_payments"),
        ("switching", "0002_facts"),
    ]

    operations = [
        migrations.RunPython(record_payments, migrations.RunPython.noop),
        migrations.RunPython(ask_for_the_review, migrations.RunPython.noop),
    ]
