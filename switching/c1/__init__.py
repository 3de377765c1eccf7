"""C1: a customer changes retailer, and the contract stays as it is."""
