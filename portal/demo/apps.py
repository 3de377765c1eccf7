from django.apps import AppConfig


class DemoConfig(AppConfig):
    """Adds the practice page to the portal's routes."""

    name = "portal.demo"

    def ready(self) -> None:
        from portal.cases import registry
        from portal.demo import views

        registry.url_patterns.add(views.url_patterns)
