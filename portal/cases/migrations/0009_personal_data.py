from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('cases', '0008_deadline_reports'),
    ]

    operations = [
        migrations.AddField(
            model_name='case',
            name='erased_at',
            field=models.DateTimeField(editable=False, null=True, verbose_name='personal data erased'),
        ),
        migrations.AddField(
            model_name='message',
            name='erased_at',
            field=models.DateTimeField(editable=False, null=True, verbose_name='personal data erased'),
        ),
    ]
