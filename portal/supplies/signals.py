from django.dispatch import Signal

# Sent with `supplies`, the new supply points, inside the transaction that creates them.
supplies_created = Signal()
# Sent with `supply`, which has just become essential or a vulnerable consumer's.
# An upgrade, which adds no warning to a case, also gives `warn=False`.
supply_protected = Signal()
# A holiday or a setting changed, so terms may now end on other days.
rules_changed = Signal()

# How the contract record, a layer above, hears of what programs do to the rows.
# With `supply`, which is about to be saved over its stored row.
_supply_saving = Signal()
# With `supply`, which has just been saved, and `is_new`.
_supply_saved = Signal()
# With `customer`, which has just been saved, and `before`, the stored row that it replaced.
_customer_saved = Signal()
# With `customers`, who are new or have just had their names written.
_customers_named = Signal()
# With `supply`, `day`, `source` and `values` by column, or else a `change` of status: the distributor's word.
_distributor_said = Signal()
