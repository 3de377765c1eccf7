"""A distributor as the CNMC's process documents describe it. Nothing here imports the product."""
