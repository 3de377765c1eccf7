"""Asks for the switches under way whose messages were kept as "other" to become cases."""

from django.db import migrations


def ask_for_their_cases(apps, editor):
    """`switching._upgrading` makes them once all migrations have run."""
    stored = apps.get_model("cases", "Message").objects.filter(process__in=["C1", "C2", "A3", "E1", "E2"])
    if stored.filter(step_key="").exists():
        apps.get_model("cases", "Counter").objects.get_or_create(name="stored switches")


class Migration(migrations.Migration):
    dependencies = [("switching", "0004_electricity")]

    operations = [migrations.RunPython(ask_for_their_cases, migrations.RunPython.noop)]
