"""Stored phrases give up their English text for its key."""

import portal.phrasebook
from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('desk', '0001_initial'),
    ]

    operations = [
        # The columns stay as they are, so SQLite need not copy the tables.
        migrations.SeparateDatabaseAndState(state_operations=[
            migrations.AlterField(
                model_name='job',
                name='lines',
                field=portal.phrasebook.PhrasesField(default=list),
            ),
            migrations.AlterField(
                model_name='job',
                name='summary',
                field=portal.phrasebook.PhrasesField(default=list),
            ),
            migrations.AlterField(
                model_name='job',
                name='title',
                field=portal.phrasebook.PhrasesField(verbose_name='name'),
            ),
        ]),
        portal.phrasebook.store_by_key(
            'desk',
            {
                'Job': ['title', 'summary', 'lines'],
            },
        ),
    ]
