from django.db import migrations, models
from django.utils import timezone


def report_those_still_running(apps, editor):
    """A term that passed before there was a feed is no news."""
    deadlines = apps.get_model("cases", "Deadline").objects.using(editor.connection.alias)
    deadlines.filter(outcome="open", due_at__gt=timezone.now()).update(report_at=models.F("due_at"))


class Migration(migrations.Migration):

    dependencies = [
        ('cases', '0007_message_copies'),
        ('supplies', '0004_exchange_habits'),
    ]

    operations = [
        migrations.AddField(
            model_name='deadline',
            name='report_at',
            field=models.DateTimeField(editable=False, null=True),
        ),
        migrations.AddIndex(
            model_name='deadline',
            index=models.Index(condition=models.Q(('report_at__isnull', False)), fields=['report_at'], name='deadline_report'),
        ),
        migrations.RunPython(report_those_still_running, migrations.RunPython.noop),
    ]
