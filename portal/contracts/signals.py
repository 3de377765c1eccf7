"""How the record reaches the cases. All are sent inside its transaction."""

from django.dispatch import Signal

# With `rules` and `changes`: the keys of the facts that changed, by the id of the supply point.
facts_changed = Signal()
# With `rules` and `changes`: the same, by the id of the customer.
customer_changed = Signal()
# With `supplies`, whose records have gained a message that makes them ours, and perhaps `is_upgrade`.
activations_recorded = Signal()
# With `customer_ids` and `case_ids`, whose personal data has just been erased: an app erases its own copies.
_personal_data_erased = Signal()
