"""Django finds the app's proxy of `Case` here."""

from claims.r1.flow import R1 as R1
