"""Stored phrases give up their English text for its key."""

import portal.phrasebook
from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('cases', '0001_initial'),
    ]

    operations = [
        # The columns stay as they are, so SQLite need not copy the tables.
        migrations.SeparateDatabaseAndState(state_operations=[
            migrations.AlterField(
                model_name='case',
                name='data',
                field=portal.phrasebook.PhrasesField(default=dict, verbose_name='data'),
            ),
            migrations.AlterField(
                model_name='case',
                name='warnings',
                field=portal.phrasebook.PhrasesField(default=list, verbose_name='warnings'),
            ),
            migrations.AlterField(
                model_name='deadline',
                name='name',
                field=portal.phrasebook.PhrasesField(verbose_name='name'),
            ),
            migrations.AlterField(
                model_name='deadline',
                name='working',
                field=portal.phrasebook.PhrasesField(verbose_name='working'),
            ),
            migrations.AlterField(
                model_name='event',
                name='details',
                field=portal.phrasebook.PhrasesField(default=list, verbose_name='details'),
            ),
            migrations.AlterField(
                model_name='event',
                name='headline',
                field=portal.phrasebook.PhrasesField(verbose_name='text'),
            ),
            migrations.AlterField(
                model_name='message',
                name='deviations',
                field=portal.phrasebook.PhrasesField(default=list, verbose_name='deviations from the schema'),
            ),
            migrations.AlterField(
                model_name='message',
                name='last_error',
                field=portal.phrasebook.PhrasesField(null=True, verbose_name='last error'),
            ),
        ]),
        portal.phrasebook.store_by_key(
            'cases',
            {
                'Case': ['data', 'warnings'],
                'Deadline': ['name', 'working'],
                'Event': ['headline', 'details'],
                'Message': ['deviations', 'last_error'],
            },
        ),
    ]
