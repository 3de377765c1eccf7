"""The CNMC's formats: reading, writing and validating messages. No models."""

ELECTRICITY = "electricity"
GAS = "gas"
