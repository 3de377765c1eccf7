from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('cases', '0009_personal_data'),
        ('switching', '0003_payments'),
    ]

    operations = [
        migrations.CreateModel(
            name='DepartureFacts',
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
            name='E1Return',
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
            name='E2Facts',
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
            name='SwitchingFacts',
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
            name='Departure',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('switching.departurefacts',),
        ),
        migrations.CreateModel(
            name='E2',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('switching.e2facts',),
        ),
        migrations.CreateModel(
            name='SwitchingRequest',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('switching.switchingfacts',),
        ),
        migrations.CreateModel(
            name='C1Departure',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('switching.departure',),
        ),
        migrations.CreateModel(
            name='C2Departure',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('switching.departure',),
        ),
        migrations.CreateModel(
            name='Arrival',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('switching.switchingrequest',),
        ),
        migrations.CreateModel(
            name='ContractChange',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('switching.switchingrequest',),
        ),
        migrations.CreateModel(
            name='E1',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('switching.switchingrequest',),
        ),
        migrations.CreateModel(
            name='A3',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('switching.arrival',),
        ),
        migrations.CreateModel(
            name='C1',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('switching.arrival',),
        ),
        migrations.CreateModel(
            name='C2',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('switching.arrival',),
        ),
    ]
