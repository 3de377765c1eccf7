"""B1: terminations, cuts and reconnections."""
