import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('supplies', '0004_exchange_habits'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name='customer',
            name='erased_at',
            field=models.DateTimeField(editable=False, null=True, verbose_name='personal data erased'),
        ),
        migrations.CreateModel(
            name='Erasure',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('started_at', models.DateTimeField(verbose_name='when')),
                ('finished_at', models.DateTimeField(null=True, verbose_name='finished')),
                ('cutoff_date', models.DateField(verbose_name='contracts that ended before')),
                ('customers', models.PositiveIntegerField(default=0, verbose_name='customers')),
                ('cases', models.PositiveIntegerField(default=0, verbose_name='cases')),
                ('messages', models.PositiveIntegerField(default=0, verbose_name='messages')),
                ('user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='who')),
            ],
            options={
                'verbose_name': 'erasure of personal data',
                'verbose_name_plural': 'erasures of personal data',
            },
        ),
        migrations.CreateModel(
            name='Viewing',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(db_index=True, verbose_name='when')),
                ('how', models.CharField(choices=[('viewed', 'Viewed'), ('exported', 'Exported')], max_length=8, verbose_name='action')),
                ('where', models.CharField(max_length=60, verbose_name='where')),
                ('count', models.PositiveIntegerField(verbose_name='customers')),
                ('key', models.CharField(editable=False, max_length=32, unique=True)),
                ('customer', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='supplies.customer', verbose_name='customer')),
                ('user', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='who')),
            ],
            options={
                'verbose_name': 'view or export',
                'verbose_name_plural': 'views and exports',
            },
        ),
        migrations.CreateModel(
            name='ViewingBlock',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.BigIntegerField(db_index=True)),
                ('digits', models.TextField()),
                ('viewing', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='blocks', to='supplies.viewing')),
            ],
        ),
    ]
