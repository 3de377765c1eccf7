"""Django finds the app's proxies of `Case` here."""

from switching.b1.flow import B1
from switching.gas.flow import GasArrival, GasDeparture

__all__ = ["B1", "GasArrival", "GasDeparture"]
