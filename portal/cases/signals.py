from django.dispatch import Signal

# Both are sent inside the transaction of the move.
# With `distributor_ids`: there is something new in the outbox.
messages_queued = Signal()
# With `notices`, a list of (case, notice, values): something happened that a customer should hear of.
notices_raised = Signal()
