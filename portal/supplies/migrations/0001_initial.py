import django.core.validators
import django.db.models.deletion
import portal.cnmc.identifiers
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='Customer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('nif', models.CharField(max_length=20, unique=True, verbose_name='NIF')),
                ('other_document', models.BooleanField(default=False, help_text='The number is not a Spanish NIF or NIE.', verbose_name='passport or foreign document')),
                ('first_name', models.CharField(blank=True, max_length=80, verbose_name='first name')),
                ('surname', models.CharField(blank=True, max_length=80, verbose_name='first surname')),
                ('second_surname', models.CharField(blank=True, max_length=80, verbose_name='second surname')),
                ('company_name', models.CharField(blank=True, max_length=80, verbose_name='company name')),
                ('phone', models.CharField(blank=True, max_length=24, validators=[portal.cnmc.identifiers.validate_phone], verbose_name='phone')),
                ('email', models.EmailField(blank=True, max_length=120, verbose_name='e-mail')),
            ],
            options={
                'verbose_name': 'customer',
                'verbose_name_plural': 'customers',
            },
        ),
        migrations.CreateModel(
            name='Distributor',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=120, verbose_name='name')),
                ('channel', models.CharField(choices=[('manual', 'Manual (web portal)'), ('sftp', 'SFTP')], default='manual', max_length=8, verbose_name='channel')),
                ('encoding', models.CharField(choices=[('UTF-8', 'UTF-8'), ('ISO-8859-1', 'ISO-8859-1')], default='UTF-8', max_length=12, verbose_name='encoding of our files')),
                ('batch_gas', models.BooleanField(default=False, verbose_name='send queued gas requests as one file')),
                ('host', models.CharField(blank=True, max_length=253, verbose_name='server')),
                ('port', models.PositiveIntegerField(default=22, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(65535)], verbose_name='port')),
                ('username', models.CharField(blank=True, max_length=120, verbose_name='user name')),
                ('encrypted_password', models.TextField(blank=True, editable=False)),
                ('encrypted_private_key', models.TextField(blank=True, editable=False)),
                ('host_key', models.TextField(blank=True, help_text='Pinned at the first connection. Empty it to trust a new key.', verbose_name='server key')),
                ('incoming_folder', models.CharField(default='out', max_length=255, verbose_name='folder that we read')),
                ('outgoing_folder', models.CharField(default='in', max_length=255, verbose_name='folder that we write to')),
                ('after_reading', models.CharField(choices=[('leave', 'Leave it'), ('move', 'Move it to the archive folder'), ('delete', 'Delete it')], default='leave', max_length=8, verbose_name='after reading a file')),
                ('archive_folder', models.CharField(blank=True, max_length=255, verbose_name='archive folder')),
                ('poll_minutes', models.PositiveSmallIntegerField(default=5, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(720)], verbose_name='minutes between polls')),
                ('settle_seconds', models.PositiveSmallIntegerField(default=5, validators=[django.core.validators.MaxValueValidator(60)], verbose_name='seconds that a file must stay unchanged')),
            ],
            options={
                'verbose_name': 'distributor',
                'verbose_name_plural': 'distributors',
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='Holiday',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('day', models.DateField(unique=True, verbose_name='date')),
                ('name', models.CharField(max_length=80, verbose_name='name')),
                ('is_holiday', models.BooleanField(default=True, help_text='Untick it to count a national holiday as a working day.', verbose_name='is a holiday')),
            ],
            options={
                'verbose_name': 'holiday',
                'verbose_name_plural': 'holidays',
                'ordering': ['-day'],
            },
        ),
        migrations.CreateModel(
            name='Retailer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=120, verbose_name='company name')),
                ('electricity_code', models.CharField(blank=True, max_length=4, validators=[django.core.validators.RegexValidator('\\A[0-9]{4}\\Z', 'An agent code has four digits.')], verbose_name='electricity agent code')),
                ('gas_code', models.CharField(blank=True, max_length=4, validators=[django.core.validators.RegexValidator('\\A[0-9]{4}\\Z', 'An agent code has four digits.')], verbose_name='gas agent code')),
            ],
            options={
                'verbose_name': 'retailer',
                'verbose_name_plural': 'retailer',
            },
        ),
        migrations.CreateModel(
            name='SchemaPack',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=120, verbose_name='name')),
                ('sector', models.CharField(choices=[('electricity', 'Electricity'), ('gas', 'Gas')], editable=False, max_length=12, verbose_name='sector')),
                ('start_date', models.DateField(verbose_name='in force from')),
                ('sha256', models.CharField(editable=False, max_length=64, verbose_name='SHA-256')),
                ('content', models.BinaryField()),
            ],
            options={
                'verbose_name': 'schema pack',
                'verbose_name_plural': 'schema packs',
                'ordering': ['-start_date', '-pk'],
            },
        ),
        migrations.CreateModel(
            name='Setting',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=60, unique=True, verbose_name='key')),
                ('value', models.JSONField(null=True, verbose_name='value')),
            ],
            options={
                'verbose_name': 'setting',
                'verbose_name_plural': 'settings',
                'ordering': ['key'],
            },
        ),
        migrations.CreateModel(
            name='SupplyPoint',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('cups', models.CharField(max_length=22, validators=[portal.cnmc.identifiers.validate_cups], verbose_name='CUPS')),
                ('cups20', models.CharField(editable=False, max_length=20, unique=True)),
                ('sector', models.CharField(choices=[('electricity', 'Electricity'), ('gas', 'Gas')], default='electricity', max_length=12, verbose_name='sector')),
                ('status', models.CharField(choices=[('active', 'Active'), ('cut', 'Cut off'), ('ended', 'No longer ours'), ('prospect', 'Not ours yet')], default='active', editable=False, max_length=10, verbose_name='status')),
                ('address', models.CharField(blank=True, max_length=255, verbose_name='address')),
                ('province', models.CharField(blank=True, max_length=60, verbose_name='province')),
                ('tariff', models.CharField(blank=True, help_text="The CNMC's code, such as 018 for 2.0TD.", max_length=10, verbose_name='tariff')),
                ('power_p1', models.PositiveIntegerField(blank=True, null=True, verbose_name='P1 (W)')),
                ('power_p2', models.PositiveIntegerField(blank=True, null=True, verbose_name='P2 (W)')),
                ('power_p3', models.PositiveIntegerField(blank=True, null=True, verbose_name='P3 (W)')),
                ('power_p4', models.PositiveIntegerField(blank=True, null=True, verbose_name='P4 (W)')),
                ('power_p5', models.PositiveIntegerField(blank=True, null=True, verbose_name='P5 (W)')),
                ('power_p6', models.PositiveIntegerField(blank=True, null=True, verbose_name='P6 (W)')),
                ('contract_type', models.CharField(default='01', max_length=2, verbose_name='contract type')),
                ('billing_period', models.CharField(blank=True, choices=[('01', 'Monthly'), ('02', 'Every two months')], max_length=2, verbose_name='billing period')),
                ('main_home', models.BooleanField(default=False, verbose_name='main home')),
                ('essential', models.BooleanField(default=False, verbose_name='essential supply')),
                ('essential_until', models.DateField(blank=True, null=True, verbose_name='essential until')),
                ('vulnerable', models.BooleanField(default=False, verbose_name='vulnerable consumer')),
                ('notified', models.JSONField(default=dict, editable=False)),
                ('leaving_process', models.CharField(blank=True, editable=False, max_length=8)),
                ('leaving_date', models.DateField(editable=False, null=True, verbose_name='announced switch away')),
                ('customer', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='supplies', to='supplies.customer', verbose_name='customer')),
                ('distributor', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='supplies', to='supplies.distributor', verbose_name='distributor')),
            ],
            options={
                'verbose_name': 'supply point',
                'verbose_name_plural': 'supply points',
            },
        ),
        migrations.CreateModel(
            name='CustomerWord',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('word', models.CharField(max_length=80, verbose_name='word')),
                ('customer', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='words', to='supplies.customer', verbose_name='customer')),
            ],
            options={
                'verbose_name': 'search word',
                'verbose_name_plural': 'search words',
                'indexes': [models.Index(fields=['word', 'customer'], name='customer_by_word')],
            },
        ),
        migrations.CreateModel(
            name='DistributorCode',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('sector', models.CharField(choices=[('electricity', 'Electricity'), ('gas', 'Gas')], default='electricity', max_length=12, verbose_name='sector')),
                ('code', models.CharField(max_length=4, validators=[django.core.validators.RegexValidator('\\A[0-9]{4}\\Z', 'An agent code has four digits.')], verbose_name='code')),
                ('distributor', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='codes', to='supplies.distributor', verbose_name='distributor')),
            ],
            options={
                'verbose_name': 'agent code',
                'verbose_name_plural': 'agent codes',
                'constraints': [models.UniqueConstraint(fields=('sector', 'code'), name='one_distributor_per_code')],
            },
        ),
        migrations.CreateModel(
            name='SupplyChange',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('joined', 'Became ours'), ('cut', 'Cut off'), ('reconnected', 'Reconnected'), ('ended', 'Contract ended'), ('updated', 'Updated')], max_length=12, verbose_name='kind')),
                ('day', models.DateField(verbose_name='date')),
                ('source', models.CharField(max_length=60, verbose_name='source')),
                ('text', models.JSONField(verbose_name='text')),
                ('supply', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='changes', to='supplies.supplypoint', verbose_name='supply point')),
            ],
            options={
                'verbose_name': 'change to a supply point',
                'verbose_name_plural': 'changes to supply points',
                'ordering': ['day', 'pk'],
                'constraints': [models.UniqueConstraint(fields=('supply', 'source', 'kind'), name='one_change_per_source')],
            },
        ),
    ]
