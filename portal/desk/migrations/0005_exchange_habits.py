from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('cases', '0005_exchange_habits'),
        ('desk', '0004_job_cases'),
    ]

    operations = [
        migrations.AddField(
            model_name='mail',
            name='attempts',
            field=models.PositiveIntegerField(default=0, verbose_name='failed attempts'),
        ),
        migrations.AddField(
            model_name='mail',
            name='resent_at',
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name='mail',
            name='retry_at',
            field=models.DateTimeField(null=True, verbose_name='next attempt'),
        ),
        migrations.AddIndex(
            model_name='mail',
            index=models.Index(condition=models.Q(('status', 'sending')), fields=['id'], name='mail_sending'),
        ),
    ]
