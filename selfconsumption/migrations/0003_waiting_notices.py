"""Asks for the stored notices to be reviewed. `selfconsumption._upgrading` does it once all migrations have run."""

from django.db import migrations


def ask_for_the_review(apps, editor):
    if apps.get_model("cases", "Case").objects.filter(kind__in=["D1", "M1", "M2"]).exists():
        apps.get_model("cases", "Counter").objects.get_or_create(name="stored notices")


class Migration(migrations.Migration):
    dependencies = [
        ("cases", "0004_holders_and_record"),
        ("selfconsumption", "0002_contract_record"),
    ]

    operations = [
        migrations.RunPython(ask_for_the_review, migrations.RunPython.noop),
    ]
