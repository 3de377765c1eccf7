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
            name='NoticeCase',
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
            name='M1',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('cases.contractrequest',),
        ),
        migrations.CreateModel(
            name='M2',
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
            name='D1',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('selfconsumption.noticecase',),
        ),
        migrations.CreateModel(
            name='Participation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('cau', models.CharField(db_index=True, max_length=30, verbose_name='CAU')),
                ('start_date', models.DateField(verbose_name='in force from')),
                ('data', models.JSONField(verbose_name='data')),
                ('new_shares', models.BooleanField(default=False, verbose_name='changed the coefficients')),
                ('case', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='cases.case', verbose_name='case')),
                ('supply', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='participations', to='supplies.supplypoint', verbose_name='supply point')),
            ],
            options={
                'verbose_name': 'self-consumption record',
                'verbose_name_plural': 'self-consumption records',
                'ordering': ['start_date', 'case__opened_at', 'pk'],
                'constraints': [models.UniqueConstraint(fields=('case', 'cau'), name='one_record_per_activation')],
            },
        ),
    ]
