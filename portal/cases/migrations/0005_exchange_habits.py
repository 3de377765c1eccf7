from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('cases', '0004_holders_and_record'),
        ('supplies', '0004_exchange_habits'),
    ]

    operations = [
        migrations.AddIndex(
            model_name='message',
            index=models.Index(condition=models.Q(('urgent', True), ('waiting', True)), fields=['distributor', 'id'], name='message_urgent'),
        ),
    ]
