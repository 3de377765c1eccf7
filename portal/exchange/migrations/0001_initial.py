import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('cases', '0001_initial'),
        ('supplies', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Channel',
            fields=[
                ('distributor', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, primary_key=True, related_name='link', serialize=False, to='supplies.distributor', verbose_name='distributor')),
                ('holder', models.CharField(blank=True, max_length=120)),
                ('held_until', models.DateTimeField(null=True)),
                ('polled_at', models.DateTimeField(null=True, verbose_name='last complete poll')),
                ('succeeded_at', models.DateTimeField(null=True, verbose_name='last success')),
                ('failed_at', models.DateTimeField(null=True, verbose_name='last failure')),
                ('failures', models.PositiveIntegerField(default=0, verbose_name='failures in a row')),
                ('last_error', models.JSONField(null=True, verbose_name='last error')),
            ],
            options={
                'verbose_name': 'connection',
                'verbose_name_plural': 'connections',
            },
        ),
        migrations.CreateModel(
            name='Heartbeat',
            fields=[
                ('name', models.CharField(max_length=20, primary_key=True, serialize=False, verbose_name='name')),
                ('at', models.DateTimeField(verbose_name='last seen')),
            ],
            options={
                'verbose_name': 'worker heartbeat',
                'verbose_name_plural': 'worker heartbeats',
            },
        ),
        migrations.CreateModel(
            name='Parcel',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('batch', 'Gas batch'), ('download', 'Zip for a web portal')], max_length=8, verbose_name='kind')),
                ('name', models.CharField(max_length=120, verbose_name='file name')),
                ('created_at', models.DateTimeField(verbose_name='created')),
                ('confirmed_at', models.DateTimeField(null=True, verbose_name='upload confirmed')),
                ('content', models.BinaryField()),
                ('distributor', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='parcels', to='supplies.distributor', verbose_name='distributor')),
                ('messages', models.ManyToManyField(related_name='parcels', to='cases.message', verbose_name='messages')),
            ],
            options={
                'verbose_name': 'outgoing file',
                'verbose_name_plural': 'outgoing files',
            },
        ),
        migrations.CreateModel(
            name='IncomingFile',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=255, verbose_name='file name')),
                ('source', models.CharField(choices=[('sftp', 'SFTP'), ('upload', 'Upload'), ('command', 'Command line')], max_length=8, verbose_name='source')),
                ('position', models.PositiveIntegerField(default=0)),
                ('depth', models.PositiveSmallIntegerField(default=0)),
                ('sha256', models.CharField(max_length=64, verbose_name='SHA-256')),
                ('size', models.PositiveBigIntegerField(verbose_name='size')),
                ('received_at', models.DateTimeField(verbose_name='received')),
                ('touched_at', models.DateTimeField()),
                ('status', models.CharField(choices=[('pending', 'Waiting to be read'), ('done', 'Read'), ('refused', 'Could not be used'), ('companion', 'Kept, not a message'), ('dismissed', 'Set aside')], default='pending', max_length=10, verbose_name='status')),
                ('counts', models.JSONField(default=dict, verbose_name='messages')),
                ('problems', models.JSONField(default=list, verbose_name='causes')),
                ('content', models.BinaryField(null=True)),
                ('archive', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='members', to='exchange.incomingfile', verbose_name='inside the zip')),
                ('distributor', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='supplies.distributor', verbose_name='distributor')),
            ],
            options={
                'verbose_name': 'incoming file',
                'verbose_name_plural': 'incoming files',
                'indexes': [models.Index(fields=['status', 'id'], name='file_status'), models.Index(fields=['sha256'], name='file_sha256')],
                'constraints': [models.UniqueConstraint(condition=models.Q(('archive__isnull', False)), fields=('archive', 'position'), name='one_row_per_member')],
            },
        ),
        migrations.CreateModel(
            name='RemoteFile',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.TextField(verbose_name='file name')),
                ('stamp', models.CharField(max_length=60)),
                ('distributor', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='supplies.distributor', verbose_name='distributor')),
            ],
            options={
                'verbose_name': 'remote file',
                'verbose_name_plural': 'remote files',
                'constraints': [models.UniqueConstraint(fields=('distributor', 'name'), name='one_row_per_remote_file')],
            },
        ),
    ]
