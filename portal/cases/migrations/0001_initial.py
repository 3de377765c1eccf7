import django.db.models.deletion
import django_fsm.fields
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('supplies', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Counter',
            fields=[
                ('name', models.CharField(max_length=40, primary_key=True, serialize=False, verbose_name='name')),
                ('value', models.BigIntegerField(default=0, verbose_name='value')),
            ],
            options={
                'verbose_name': 'counter',
                'verbose_name_plural': 'counters',
            },
        ),
        migrations.CreateModel(
            name='Case',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(max_length=16)),
                ('process', models.CharField(max_length=8, verbose_name='process')),
                ('code', models.CharField(blank=True, max_length=30, verbose_name='request code')),
                ('alias', models.CharField(blank=True, max_length=30, verbose_name='second request code')),
                ('reference', models.CharField(blank=True, max_length=40, verbose_name="distributor's reference")),
                ('cups', models.CharField(blank=True, max_length=22, verbose_name='CUPS')),
                ('cups20', models.CharField(blank=True, max_length=20)),
                ('counterpart', models.CharField(max_length=4, verbose_name="distributor's code")),
                ('topic', models.CharField(blank=True, max_length=20, verbose_name='motive or subtype')),
                ('group', models.CharField(blank=True, max_length=30, verbose_name='group')),
                ('state', django_fsm.fields.FSMField(max_length=20, protected=True, verbose_name='state')),
                ('rejection_code', models.CharField(blank=True, max_length=8, verbose_name='rejection code')),
                ('filed_elsewhere', models.BooleanField(default=False, verbose_name='filed elsewhere')),
                ('steps', models.JSONField(default=list, verbose_name='steps')),
                ('warnings', models.JSONField(default=list, verbose_name='warnings')),
                ('data', models.JSONField(default=dict, verbose_name='data')),
                ('token', models.CharField(blank=True, max_length=80)),
                ('version', models.PositiveIntegerField(default=0)),
                ('opened_at', models.DateTimeField(verbose_name='opened')),
                ('closed_at', models.DateTimeField(null=True, verbose_name='closed')),
                ('is_open', models.BooleanField(default=True, verbose_name='open')),
                ('needs_us', models.BooleanField(default=False, verbose_name='needs us')),
                ('urgent', models.BooleanField(default=False, verbose_name='urgent')),
                ('due_at', models.DateTimeField(null=True, verbose_name='our deadline')),
                ('owed_at', models.DateTimeField(null=True, verbose_name="distributor's deadline")),
                ('assignee', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='assigned to')),
                ('author', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='author')),
                ('distributor', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='cases', to='supplies.distributor', verbose_name='distributor')),
                ('parent', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='children', to='cases.case', verbose_name='linked to')),
                ('supply', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='cases', to='supplies.supplypoint', verbose_name='supply point')),
            ],
            options={
                'verbose_name': 'case',
                'verbose_name_plural': 'cases',
                'permissions': [('act', 'Can act on cases'), ('supervise', 'Can supervise')],
            },
        ),
        migrations.CreateModel(
            name='Request',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('cases.case',),
        ),
        migrations.CreateModel(
            name='Deadline',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=40, verbose_name='key')),
                ('name', models.JSONField(verbose_name='name')),
                ('party', models.CharField(choices=[('retailer', 'We'), ('distributor', 'Distributor')], max_length=12, verbose_name='party')),
                ('start_date', models.DateField(null=True, verbose_name='counts from')),
                ('due_at', models.DateTimeField(verbose_name='due')),
                ('hourly', models.BooleanField(default=False, verbose_name='counted in hours')),
                ('basis', models.CharField(max_length=120, verbose_name='legal basis')),
                ('working', models.JSONField(verbose_name='working')),
                ('outcome', models.CharField(choices=[('open', 'Running'), ('met', 'Met'), ('late', 'Met late'), ('expired', 'Ended in silence')], max_length=8, verbose_name='outcome')),
                ('done_at', models.DateTimeField(null=True, verbose_name='done')),
                ('claim_subtype', models.CharField(blank=True, max_length=3, verbose_name='claim subtype')),
                ('on_expiry', models.CharField(blank=True, max_length=40)),
                ('watch_at', models.DateTimeField(null=True)),
                ('case', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='deadlines', to='cases.case', verbose_name='case')),
            ],
            options={
                'verbose_name': 'deadline',
                'verbose_name_plural': 'deadlines',
                'ordering': ['due_at', 'key'],
            },
        ),
        migrations.CreateModel(
            name='Document',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=120, verbose_name='file name')),
                ('file', models.FileField(upload_to='', verbose_name='file')),
                ('size', models.PositiveBigIntegerField(verbose_name='size')),
                ('sha256', models.CharField(max_length=64, verbose_name='SHA-256')),
                ('token', models.CharField(max_length=64, unique=True)),
                ('uploaded_at', models.DateTimeField(verbose_name='uploaded')),
                ('expires_at', models.DateTimeField(null=True, verbose_name='link expires')),
                ('revoked_at', models.DateTimeField(null=True, verbose_name='link revoked')),
                ('case', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='documents', to='cases.case', verbose_name='case')),
            ],
            options={
                'verbose_name': 'document',
                'verbose_name_plural': 'documents',
            },
        ),
        migrations.CreateModel(
            name='Message',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('direction', models.CharField(choices=[('in', 'Received'), ('out', 'Sent')], max_length=3, verbose_name='direction')),
                ('sector', models.CharField(choices=[('electricity', 'Electricity'), ('gas', 'Gas')], max_length=12, verbose_name='sector')),
                ('process', models.CharField(max_length=8, verbose_name='process')),
                ('step', models.CharField(max_length=8, verbose_name='step')),
                ('step_key', models.CharField(blank=True, max_length=16)),
                ('code', models.CharField(blank=True, max_length=30, verbose_name='request code')),
                ('cups20', models.CharField(blank=True, max_length=20, verbose_name='CUPS')),
                ('schema', models.CharField(blank=True, max_length=80, verbose_name='schema')),
                ('issued_at', models.DateTimeField(verbose_name='dated')),
                ('stored_at', models.DateTimeField(verbose_name='stored')),
                ('file_name', models.CharField(max_length=255, verbose_name='file name')),
                ('file_sha256', models.CharField(max_length=64, verbose_name="file's SHA-256")),
                ('fingerprint', models.CharField(max_length=64, null=True, unique=True)),
                ('deviations', models.JSONField(default=list, verbose_name='deviations from the schema')),
                ('delivery', models.CharField(blank=True, choices=[('queued', 'Queued'), ('failed', 'Failed, will be retried'), ('held', 'Stopped by a check'), ('sent', 'Delivered'), ('withdrawn', 'Withdrawn')], max_length=10, verbose_name='delivery')),
                ('waiting', models.BooleanField(default=False)),
                ('urgent', models.BooleanField(default=False, verbose_name='urgent')),
                ('released_at', models.DateTimeField(null=True, verbose_name='handed over')),
                ('sent_at', models.DateTimeField(null=True, verbose_name='delivered')),
                ('attempts', models.PositiveIntegerField(default=0, verbose_name='failed attempts')),
                ('retry_at', models.DateTimeField(null=True, verbose_name='next attempt')),
                ('last_error', models.JSONField(null=True, verbose_name='last error')),
                ('content', models.BinaryField()),
                ('case', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='messages', to='cases.case', verbose_name='case')),
                ('distributor', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='messages', to='supplies.distributor', verbose_name='distributor')),
            ],
            options={
                'verbose_name': 'message',
                'verbose_name_plural': 'messages',
            },
        ),
        migrations.CreateModel(
            name='Event',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(verbose_name='when')),
                ('action', models.CharField(max_length=40, verbose_name='action')),
                ('headline', models.JSONField(verbose_name='text')),
                ('details', models.JSONField(default=list, verbose_name='details')),
                ('source', models.CharField(max_length=20, verbose_name='from state')),
                ('target', models.CharField(max_length=20, verbose_name='to state')),
                ('case', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='events', to='cases.case', verbose_name='case')),
                ('user', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='who')),
                ('message', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='cases.message', verbose_name='message')),
            ],
            options={
                'verbose_name': 'audit entry',
                'verbose_name_plural': 'audit log',
            },
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(fields=['code'], name='case_code'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(fields=['cups20'], name='case_cups'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(fields=['process', 'opened_at'], name='case_process'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(fields=['state', 'opened_at'], name='case_state'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(fields=['distributor', 'opened_at'], name='case_distributor'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(fields=['opened_at'], name='case_opened'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('alias__gt', '')), fields=['alias'], name='case_alias'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('reference__gt', '')), fields=['reference'], name='case_reference'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('group__gt', '')), fields=['group'], name='case_group'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('rejection_code__gt', '')), fields=['rejection_code', 'opened_at'], name='case_rejection'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('parent__isnull', False)), fields=['parent'], name='case_parent'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('assignee__isnull', False)), fields=['assignee', 'opened_at'], name='case_assignee'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('is_open', True)), fields=['opened_at'], name='case_open'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('needs_us', True)), fields=['due_at', 'id'], name='case_queue'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('needs_us', True)), fields=['assignee', 'due_at', 'id'], name='case_own_queue'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('owed_at__isnull', False)), fields=['assignee', 'owed_at', 'id'], name='case_own_owed'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('is_open', True)), fields=['process', 'opened_at'], name='case_open_process'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('urgent', True)), fields=['-needs_us', 'id'], name='case_urgent'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('due_at__isnull', False)), fields=['due_at'], name='case_due'),
        ),
        migrations.AddIndex(
            model_name='case',
            index=models.Index(condition=models.Q(('owed_at__isnull', False)), fields=['owed_at', 'id'], name='case_owed'),
        ),
        migrations.AddConstraint(
            model_name='case',
            constraint=models.UniqueConstraint(condition=models.Q(('code', ''), _negated=True), fields=('code', 'kind', 'cups20', 'distributor', 'filed_elsewhere'), name='one_case_per_request'),
        ),
        migrations.AddConstraint(
            model_name='case',
            constraint=models.UniqueConstraint(condition=models.Q(('token__gt', '')), fields=('token',), name='one_case_per_token'),
        ),
        migrations.CreateModel(
            name='ContractRequest',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('cases.request',),
        ),
        migrations.AddIndex(
            model_name='deadline',
            index=models.Index(condition=models.Q(('watch_at__isnull', False)), fields=['watch_at'], name='deadline_watch'),
        ),
        migrations.AddIndex(
            model_name='deadline',
            index=models.Index(fields=['due_at'], name='deadline_due'),
        ),
        migrations.AddConstraint(
            model_name='deadline',
            constraint=models.UniqueConstraint(fields=('case', 'key'), name='one_deadline_per_term'),
        ),
        migrations.AddIndex(
            model_name='message',
            index=models.Index(condition=models.Q(('waiting', True)), fields=['distributor', 'id'], name='message_waiting'),
        ),
        migrations.AddIndex(
            model_name='message',
            index=models.Index(fields=['cups20'], name='message_cups'),
        ),
        migrations.AddIndex(
            model_name='message',
            index=models.Index(fields=['file_sha256'], name='message_file'),
        ),
        migrations.AddIndex(
            model_name='message',
            index=models.Index(condition=models.Q(('sent_at__isnull', False)), fields=['sent_at'], name='message_sent'),
        ),
    ]
