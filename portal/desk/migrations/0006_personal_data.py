from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('desk', '0005_exchange_habits'),
    ]

    operations = [
        migrations.AddField(
            model_name='job',
            name='customers',
            field=models.JSONField(editable=False, null=True),
        ),
    ]
