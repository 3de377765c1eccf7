"""Asks for the stored claims to be reviewed. `claims.r1._upgrading` does it once all migrations have run."""

from django.db import migrations


def ask_for_the_review(apps, editor):
    if apps.get_model("cases", "Case").objects.filter(kind="R1").exists():
        apps.get_model("cases", "Counter").objects.get_or_create(name="stored claims")


class Migration(migrations.Migration):
    dependencies = [
        ("cases", "0004_holders_and_record"),
        ("claims", "0002_facts"),
    ]

    operations = [
        migrations.RunPython(ask_for_the_review, migrations.RunPython.noop),
    ]
