"""Django finds the app's models here."""

from selfconsumption import _lists  # noqa: F401
from selfconsumption.d1.flow import D1
from selfconsumption.m1.flow import M1
from selfconsumption.m2.flow import M2
from selfconsumption.participation import Participation

__all__ = ["D1", "M1", "M2", "Participation"]
