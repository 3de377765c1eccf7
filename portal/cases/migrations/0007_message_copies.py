from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('cases', '0006_deadline_scores'),
    ]

    operations = [
        migrations.AddField(
            model_name='message',
            name='copies',
            field=models.PositiveSmallIntegerField(editable=False, null=True),
        ),
    ]
