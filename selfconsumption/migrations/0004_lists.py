import django.db.models.deletion
from django.db import migrations, models


def ask_for_them_to_be_filled(apps, editor):
    """`selfconsumption._upgrading` does it once all migrations have run."""
    if apps.get_model("cases", "Case").objects.filter(kind__in=["D1", "M1", "M2"]).exists():
        apps.get_model("cases", "Counter").objects.get_or_create(name="lists of notices")


class Migration(migrations.Migration):

    dependencies = [
        ('cases', '0005_exchange_habits'),
        ('selfconsumption', '0003_waiting_notices'),
    ]

    operations = [
        migrations.CreateModel(
            name='StaleCau',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('group', models.CharField(max_length=30, verbose_name='CAU')),
            ],
            options={
                'verbose_name': 'CAU to count again',
                'verbose_name_plural': 'CAUs to count again',
            },
        ),
        migrations.CreateModel(
            name='CauTotals',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('group', models.CharField(max_length=30, unique=True, verbose_name='CAU')),
                ('members', models.PositiveIntegerField(verbose_name='Our members')),
                ('open', models.PositiveIntegerField(verbose_name='Open cases')),
                ('ours', models.PositiveIntegerField(verbose_name='Needs us')),
                ('last', models.DateTimeField(verbose_name='Latest case')),
            ],
            options={
                'verbose_name': 'totals of a CAU',
                'verbose_name_plural': 'totals by CAU',
                'indexes': [models.Index(fields=['-ours', '-open', '-last', 'group'], name='cau_totals_order')],
            },
        ),
        migrations.CreateModel(
            name='NoticeTag',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('tag', models.TextField()),
                ('notice', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='notice_tags', to='cases.case')),
            ],
            options={
                'verbose_name': 'tag of a notice',
                'verbose_name_plural': 'tags of notices',
                'constraints': [models.UniqueConstraint(fields=('tag', 'notice'), name='one_tag_per_notice')],
            },
        ),
        migrations.RunPython(ask_for_them_to_be_filled, migrations.RunPython.noop),
    ]
