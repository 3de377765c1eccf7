from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('exchange', '0002_phrases_by_key'),
    ]

    operations = [
        migrations.AddField(
            model_name='channel',
            name='poll_wanted',
            field=models.BooleanField(default=False),
        ),
    ]
