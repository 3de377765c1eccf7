"""Dates are dd/mm/yyyy in both languages."""
