"""C2: a customer changes retailer, with a new holder, tariff or powers."""
