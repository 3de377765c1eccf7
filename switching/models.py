from switching.b1.flow import B1
from switching.gas.arrival import GasArrival
from switching.gas.departure import GasDeparture

__all__ = ["B1", "GasArrival", "GasDeparture"]
