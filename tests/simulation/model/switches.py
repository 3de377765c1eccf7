"""What happens to an electricity contract without the portal: switches, and changes filed elsewhere."""

from tests.simulation.model.contracting import Arrival, Contracting
from tests.simulation.model.selfconsumption import Modification
from tests.simulation.model.world import Matter, activation_node, contract_node, working_days


class SwitchAway(Matter):
    process = "C1"
    in_course = "38"

    def __init__(self, world, contract, days):
        super().__init__(world, contract)
        day = working_days(days, world.today)
        body = {"AceptacionCambioComercializadorSaliente": {"FechaActivacionPrevista": day}}
        self.write("AceptacionCambiodeComercializadorSaliente", "11", body)
        self.on(day, self._activate)

    def _activate(self):
        body = {
            "NotificacionComercializadorSaliente": {
                "DatosNotificacion": {"FechaActivacion": self.world.today}
            }
        }
        letter = self.write("ActivacionComercializadorSaliente", "06", body)
        self.end()
        self.world.end_contract(self.contract, letter)

    def call_off(self):
        self.write("AceptacionAnulacion", "10")
        self.end()

    def lose_contract(self):
        self.call_off()


class SwitchBack(Matter):
    process = "C1"

    def __init__(self, world, contract):
        super().__init__(world, contract)
        self.after(1, self._activate)

    def _activate(self):
        contract = self.contract
        contract.is_ours = True
        contract.is_disconnected = False
        parts = {
            "DatosActivacion": activation_node(self.world, contract),
            "Contrato": contract_node(contract),
        }
        schema = "ActivacionCambiodeComercializadorSinCambios"
        letter = self.write(schema, "05", {schema: parts})
        contract.told_by |= dict.fromkeys(("ours", "essential", "watts"), letter)
        self.end()
        for other in contract.running(Arrival):
            other.fail("11")


def switch(world, contract, days):
    """Away if it is ours, and back if not. One that is announced is called off instead."""
    if announced := contract.running(SwitchAway):
        announced[0].call_off()
    elif contract.is_ours and not contract.running(Modification, Contracting):
        SwitchAway(world, contract, days)
    elif not contract.is_ours and not contract.running(SwitchBack, Arrival):
        SwitchBack(world, contract)


def modify_from_another_system(world, contract, *, holder=None, watts=None):
    """An M1 that is activated at once. Its messages do not name the holder. Returns whether it was."""
    if (
        not contract.is_ours
        or contract.is_cut
        or contract.running(Contracting)
        or any(matter.in_course for matter in contract.matters if watts)
    ):
        return False
    contract.holder = holder or contract.holder
    contract.watts = watts or contract.watts
    parts = {"DatosActivacion": activation_node(world, contract), "Contrato": contract_node(contract)}
    body = {"ActivacionModificaciones": parts}
    letter = world.write("ActivacionModificacionDeATR", "M1", "05", world.new_code(), contract, body)
    contract.told_by |= {"holder": None} if holder else {"watts": letter}
    if watts:
        contract.note_power_change(world.today, letter)
    return True


def change_essential(world, contract):
    contract.is_essential = not contract.is_essential
    contract.told_by["essential"] = None
    if contract.is_ours:
        schema = "NotificacionCambiosATRDesdeDistribuidor"
        body = {
            "MotivoCambioATRDesdeDistribuidora": "21",
            "IndEsencial": "01" if contract.is_essential else "00",
        }
        contract.told_by["essential"] = world.write(
            schema, "D1", "01", world.new_code(), contract, {schema: body}
        )
