"""A3: a contract for a supply point that has none."""
