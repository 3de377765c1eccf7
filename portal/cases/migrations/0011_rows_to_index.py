from django.db import migrations

# As `Searchable` numbers them. The worker writes their keys, so the upgrade does not wait for that.
ROWS = [
    (1, "supplies_customer WHERE erased_at IS NULL"),
    (2, "supplies_supplypoint"),
    (3, "cases_case WHERE erased_at IS NULL"),
    (4, "contracts_payment"),
    (5, "cases_message WHERE case_id IS NULL AND erased_at IS NULL"),
]


class Migration(migrations.Migration):
    dependencies = [
        ("cases", "0010_quick_desk"),
        ("contracts", "0002_payments"),
        ("supplies", "0005_personal_data"),
    ]

    operations = [
        migrations.RunSQL(
            f'INSERT INTO cases_unindexedrow (kind, "row") SELECT {kind}, id FROM {rows} ORDER BY id',
            migrations.RunSQL.noop,
        )
        for kind, rows in ROWS
    ]
