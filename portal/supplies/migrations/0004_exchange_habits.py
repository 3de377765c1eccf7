from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('supplies', '0003_contract_record'),
    ]

    operations = [
        migrations.AddField(
            model_name='distributor',
            name='old_ciphers',
            field=models.BooleanField(default=False, help_text='They are weaker. Tick it only if the connection test says that the server has no other.', verbose_name='allow old ciphers'),
        ),
        migrations.AddField(
            model_name='distributor',
            name='upload_method',
            field=models.CharField(blank=True, choices=[('', 'Find out by itself'), ('rename', 'Under a temporary name, and then renamed'), ('direct', 'Straight under its final name')], default='', max_length=8, verbose_name='how a file is uploaded'),
        ),
    ]
