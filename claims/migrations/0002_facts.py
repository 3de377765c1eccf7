from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('cases', '0001_initial'),
        ('claims', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='R1Facts',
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
    ]
