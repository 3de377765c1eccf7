"""How the engine reaches the layers above it. Both are sent inside the transaction of the move."""

from django.dispatch import Signal

# With `distributor_ids`: there is something new in the outbox.
messages_queued = Signal()
# With `notices`, a list of (case, customer mail, values), and `rules`: a customer should hear of something.
customer_mails_raised = Signal()
