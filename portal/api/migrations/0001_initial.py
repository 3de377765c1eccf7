import django.db.models.deletion
import portal.phrasebook
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('cases', '0009_personal_data'),
        ('supplies', '0005_personal_data'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Endpoint',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=80, unique=True, verbose_name='name')),
                ('url', models.CharField(max_length=500, verbose_name='URL')),
                ('events', models.JSONField(default=list, verbose_name='events')),
                ('is_active', models.BooleanField(default=True, help_text='While it is off it is sent nothing, and new events are not kept for it.', verbose_name='switched on')),
                ('encrypted_secret', models.TextField(editable=False)),
                ('succeeded_at', models.DateTimeField(editable=False, null=True, verbose_name='last success')),
                ('failures', models.PositiveIntegerField(default=0, editable=False, verbose_name='failures in a row')),
                ('failing_since', models.DateTimeField(editable=False, null=True)),
                ('last_error', portal.phrasebook.PhrasesField(editable=False, null=True, verbose_name='last error')),
                ('paused_until', models.DateTimeField(editable=False, null=True)),
                ('held_until', models.DateTimeField(editable=False, null=True)),
            ],
            options={
                'verbose_name': 'webhook',
                'verbose_name_plural': 'webhooks',
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='FeedEvent',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.BigIntegerField(null=True, verbose_name='number')),
                ('type', models.CharField(max_length=60, verbose_name='kind')),
                ('at', models.DateTimeField(verbose_name='when')),
                ('data', models.JSONField(verbose_name='data')),
                ('case', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='cases.case', verbose_name='case')),
                ('customer', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='supplies.customer', verbose_name='customer')),
                ('entry', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='cases.event', verbose_name='audit entry')),
                ('supply', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='supplies.supplypoint', verbose_name='supply point')),
            ],
            options={
                'verbose_name': 'event',
                'verbose_name_plural': 'events',
            },
        ),
        migrations.CreateModel(
            name='Delivery',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('status', models.CharField(choices=[('waiting', 'Queued'), ('delivered', 'Delivered'), ('given_up', 'Given up')], default='waiting', max_length=10, verbose_name='status')),
                ('queued_at', models.DateTimeField(verbose_name='queued')),
                ('retry_at', models.DateTimeField(null=True, verbose_name='next attempt')),
                ('attempts', models.PositiveIntegerField(default=0, verbose_name='failed attempts')),
                ('delivered_at', models.DateTimeField(null=True, verbose_name='delivered')),
                ('last_error', portal.phrasebook.PhrasesField(null=True, verbose_name='last error')),
                ('endpoint', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='deliveries', to='api.endpoint', verbose_name='webhook')),
                ('event', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='api.feedevent', verbose_name='event')),
            ],
            options={
                'verbose_name': 'webhook delivery',
                'verbose_name_plural': 'webhook deliveries',
            },
        ),
        migrations.CreateModel(
            name='StoredAnswer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=255, verbose_name='key')),
                ('fingerprint', models.CharField(max_length=64)),
                ('status', models.PositiveSmallIntegerField(default=0, verbose_name='status')),
                ('location', models.TextField(blank=True)),
                ('body', models.TextField()),
                ('created_at', models.DateTimeField(db_index=True, verbose_name='created')),
                ('user', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='who')),
            ],
            options={
                'verbose_name': 'answer kept for a repetition',
                'verbose_name_plural': 'answers kept for repetitions',
            },
        ),
        migrations.CreateModel(
            name='Token',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(help_text='Timelines show it beside all that it does.', max_length=80, verbose_name='name')),
                ('role', models.CharField(choices=[('viewer', 'Viewer: reads everything'), ('clerk', 'Clerk: works on cases'), ('supervisor', 'Supervisor: also approves and confirms'), ('monitor', 'Monitor: reads only the metrics')], max_length=12, verbose_name='role')),
                ('end_date', models.DateField(blank=True, null=True, verbose_name='last valid day')),
                ('sha256', models.CharField(editable=False, max_length=64, unique=True)),
                ('beginning', models.CharField(editable=False, max_length=12, verbose_name='begins with')),
                ('created_at', models.DateTimeField(editable=False, verbose_name='created')),
                ('revoked_at', models.DateTimeField(editable=False, null=True, verbose_name='revoked')),
                ('user', models.ForeignKey(editable=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'API token',
                'verbose_name_plural': 'API tokens',
            },
        ),
        migrations.AddIndex(
            model_name='feedevent',
            index=models.Index(condition=models.Q(('number', None)), fields=['id'], name='feed_unnumbered'),
        ),
        migrations.AddIndex(
            model_name='feedevent',
            index=models.Index(fields=['type', 'number'], name='feed_type'),
        ),
        migrations.AddIndex(
            model_name='feedevent',
            index=models.Index(condition=models.Q(('customer__isnull', False)), fields=['customer'], name='feed_customer'),
        ),
        migrations.AddIndex(
            model_name='feedevent',
            index=models.Index(condition=models.Q(('customer', None), ('entry', None)), fields=['case'], name='feed_without_customer'),
        ),
        migrations.AddConstraint(
            model_name='feedevent',
            constraint=models.UniqueConstraint(condition=models.Q(('number__isnull', False)), fields=('number',), name='one_event_per_number'),
        ),
        migrations.AddIndex(
            model_name='delivery',
            index=models.Index(condition=models.Q(('retry_at__isnull', False)), fields=['endpoint', 'retry_at', 'id'], name='delivery_due'),
        ),
        migrations.AddIndex(
            model_name='delivery',
            index=models.Index(fields=['endpoint', 'status', 'queued_at'], name='delivery_status'),
        ),
        migrations.AddConstraint(
            model_name='storedanswer',
            constraint=models.UniqueConstraint(fields=('user', 'key'), name='one_answer_per_key'),
        ),
    ]
