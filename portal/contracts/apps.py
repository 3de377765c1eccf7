from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ContractsConfig(AppConfig):
    """Listens for what programs do to customers and supply points."""

    name = "portal.contracts"
    verbose_name = _("Contract record")

    def ready(self) -> None:
        from portal.contracts import _occurrences, _programs
        from portal.supplies import signals

        signals._supply_saving.connect(_programs.keep_stored_values)
        signals._supply_saved.connect(_programs.take_saved_values)
        signals._supply_saved.connect(_occurrences.publish_new_row)
        signals.supplies_created.connect(_occurrences.publish_new_supplies)
        signals._customer_saved.connect(_programs.take_saved_customer)
        signals._distributor_said.connect(_programs.take_distributors_word)
