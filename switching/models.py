"""Django finds the app's proxies of `Case` here."""

from switching.a3.flow import A3
from switching.b1.flow import B1
from switching.c1.flow import C1, C1Departure
from switching.c2.flow import C2, C2Departure
from switching.e1.flow import E1, E1Return
from switching.e2.flow import E2
from switching.gas.flow import GasArrival, GasDeparture
from switching.m1.flow import ContractChange

__all__ = [
    "A3",
    "B1",
    "C1",
    "C2",
    "E1",
    "E2",
    "C1Departure",
    "C2Departure",
    "ContractChange",
    "E1Return",
    "GasArrival",
    "GasDeparture",
]
