from old_style.models import Welcome
from portal.cases.forms import RequestForm


class WelcomeForm(RequestForm):
    model = Welcome
    title = "Welcome"
    schema = "CambiodeComercializadorSinCambios"

    def build(self):
        self.add("comments", self.field_for("Comentarios"))
