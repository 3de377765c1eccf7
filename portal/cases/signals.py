"""How the engine reaches the layers above it. All are sent inside the transaction of the move."""

from django.dispatch import Signal

# With `distributor_ids`: there is something new in the outbox.
messages_queued = Signal()
# With `notices`, a list of (case, customer mail, values), and `rules`: a customer should hear of something.
customer_mails_raised = Signal()
# With `cases`, which have just been written, each with the columns that it had before: none for a new one.
_cases_written = Signal()
