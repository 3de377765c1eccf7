"""R1: a claim, from the complaint to our answer to the customer."""
