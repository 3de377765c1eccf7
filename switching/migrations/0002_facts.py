from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('cases', '0001_initial'),
        ('switching', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='B1Facts',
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
            name='GasArrivalFacts',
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
            name='GasDepartureFacts',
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
    ]
