from django.apps import AppConfig


class OldStyleConfig(AppConfig):
    name = "old_style"

    def ready(self):
        from old_style.forms import WelcomeForm
        from old_style.models import WELCOME, Welcome
        from portal.cases import registry

        registry.register(Welcome, request_form=WelcomeForm, notices=[WELCOME])
