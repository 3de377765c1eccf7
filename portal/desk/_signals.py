from django.dispatch import Signal

# Every minute, in the worker: an app may catch up on work of its own.
tidying = Signal()
