"""Stored phrases give up their English text for its key."""

import portal.phrasebook
from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('supplies', '0001_initial'),
    ]

    operations = [
        # The columns stay as they are, so SQLite need not copy the tables.
        migrations.SeparateDatabaseAndState(state_operations=[
            migrations.AlterField(
                model_name='supplychange',
                name='text',
                field=portal.phrasebook.PhrasesField(verbose_name='text'),
            ),
        ]),
        portal.phrasebook.store_by_key(
            'supplies',
            {
                'SupplyChange': ['text'],
            },
        ),
    ]
