"""Stored phrases give up their English text for its key."""

import portal.phrasebook
from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('exchange', '0001_initial'),
    ]

    operations = [
        # The columns stay as they are, so SQLite need not copy the tables.
        migrations.SeparateDatabaseAndState(state_operations=[
            migrations.AlterField(
                model_name='channel',
                name='last_error',
                field=portal.phrasebook.PhrasesField(null=True, verbose_name='last error'),
            ),
            migrations.AlterField(
                model_name='incomingfile',
                name='problems',
                field=portal.phrasebook.PhrasesField(default=list, verbose_name='causes'),
            ),
        ]),
        portal.phrasebook.store_by_key(
            'exchange',
            {
                'Channel': ['last_error'],
                'IncomingFile': ['problems'],
            },
        ),
    ]
