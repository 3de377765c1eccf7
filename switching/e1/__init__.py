"""E1: a customer withdraws from a switch, a new supply or a change of contract."""
