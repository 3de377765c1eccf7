from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('exchange', '0004_exchange_habits'),
    ]

    operations = [
        migrations.AddField(
            model_name='incomingfile',
            name='erased_at',
            field=models.DateTimeField(editable=False, null=True, verbose_name='personal data erased'),
        ),
        migrations.AddField(
            model_name='parcel',
            name='erased_at',
            field=models.DateTimeField(editable=False, null=True, verbose_name='personal data erased'),
        ),
    ]
