from selfconsumption.models.d1 import D1
from selfconsumption.models.m1 import M1
from selfconsumption.models.m2 import M2
from selfconsumption.models.participation import Participation

__all__ = ["D1", "M1", "M2", "Participation"]
