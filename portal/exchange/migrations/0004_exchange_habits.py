import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('exchange', '0003_poll_wanted'),
        ('supplies', '0004_exchange_habits'),
    ]

    operations = [
        migrations.AddField(
            model_name='channel',
            name='habit',
            field=models.CharField(blank=True, choices=[('takes', 'It takes each file as soon as it is closed'), ('no_rename', 'It does not allow renaming'), ('no_temporary', 'It does not allow our temporary names')], max_length=12),
        ),
        migrations.AddField(
            model_name='channel',
            name='habit_place',
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name='channel',
            name='uploaded_at',
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name='channel',
            name='uploaded_path',
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name='incomingfile',
            name='attempts',
            field=models.PositiveSmallIntegerField(default=0),
        ),
        migrations.AddField(
            model_name='incomingfile',
            name='stored',
            field=models.FileField(blank=True, editable=False, upload_to=''),
        ),
        migrations.AddField(
            model_name='remotefile',
            name='file',
            field=models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='exchange.incomingfile'),
        ),
        migrations.AddField(
            model_name='remotefile',
            name='state',
            field=models.CharField(choices=[('taken', 'Taken'), ('to_clear', 'Taken, and still to be moved or deleted'), ('dropped', 'The connection dropped while it was downloaded'), ('unreadable', 'The server does not let us read it'), ('wanted', 'Seen, and not yet downloaded')], default='taken', max_length=12, verbose_name='status'),
        ),
        migrations.AddIndex(
            model_name='remotefile',
            index=models.Index(fields=['distributor', 'state'], name='remote_file_state'),
        ),
    ]
