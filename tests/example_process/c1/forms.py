from portal.requests.forms import RequestForm
from portal.supplies.sheets import Columns
from tests.example_process.c1 import messages
from tests.example_process.c1.flow import C1


class C1Form(RequestForm):
    model = C1
    title = "Change of retailer (C1)"
    schema = messages.SCHEMA
    columns = Columns(("cups", "comentarios"), required=("cups",))

    def build(self):
        self.add("comments", self.field_for(messages.ELEMENTS["comments"]))

    @classmethod
    def values_from(cls, row, supply, rules):
        return {"comments": row.text("comentarios")}
