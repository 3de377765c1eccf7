from django.apps import AppConfig


class ExampleConfig(AppConfig):
    name = "tests.example_process"

    def ready(self):
        from portal.cases import registry
        from tests.example_process.c1.forms import C1Form
        from tests.example_process.models import C1

        registry.register(C1, request_form=C1Form)
