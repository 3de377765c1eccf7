from zoneinfo import ZoneInfo

import django.db.models.deletion
from django.db import migrations, models


MADRID = ZoneInfo("Europe/Madrid")
ROWS_AT_ONCE = 20_000


def fill_in(apps, editor):
    Deadline = apps.get_model("cases", "Deadline")
    its_case = apps.get_model("cases", "Case").objects.filter(pk=models.OuterRef("case"))
    Deadline.objects.update(distributor=models.Subquery(its_case.values("distributor")))

    answered = Deadline.objects.filter(
        key="answer", party="distributor", start_date__isnull=False, done_at__isnull=False
    )
    rows = answered.order_by("pk").values_list("pk", "start_date", "done_at")
    last = 0
    while chunk := list(rows.filter(pk__gt=last)[:ROWS_AT_ONCE]):
        days = [(max((done.astimezone(MADRID).date() - start).days, 0), pk) for pk, start, done in chunk]
        with editor.connection.cursor() as cursor:
            cursor.executemany("UPDATE cases_deadline SET days_to_answer = %s WHERE id = %s", days)
        last = chunk[-1][0]
    if editor.connection.vendor == "postgresql":  # it builds no index on a table with checks pending
        editor.execute("SET CONSTRAINTS ALL IMMEDIATE")


class Migration(migrations.Migration):

    dependencies = [
        ('cases', '0005_exchange_habits'),
        ('supplies', '0004_exchange_habits'),
    ]

    operations = [
        migrations.AddField(
            model_name='deadline',
            name='days_to_answer',
            field=models.PositiveIntegerField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name='deadline',
            name='distributor',
            field=models.ForeignKey(db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='supplies.distributor'),
        ),
        migrations.RunPython(fill_in, migrations.RunPython.noop),
        migrations.AddIndex(
            model_name='deadline',
            index=models.Index(condition=models.Q(('distributor__isnull', False)), fields=['party', 'outcome', 'distributor', 'due_at', 'key'], name='deadline_score'),
        ),
        migrations.AddIndex(
            model_name='deadline',
            index=models.Index(condition=models.Q(('days_to_answer__isnull', False)), fields=['distributor', 'days_to_answer', 'due_at'], name='deadline_answered'),
        ),
    ]
