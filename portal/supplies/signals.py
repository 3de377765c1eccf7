from django.dispatch import Signal

# Sent with `supplies`, the new supply points, inside the transaction that creates them.
supplies_created = Signal()
# Sent with `supply`, which has just become essential or a vulnerable consumer's.
supply_protected = Signal()
# A holiday or a setting changed, so terms may now end on other days.
rules_changed = Signal()
