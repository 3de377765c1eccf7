"""What the electricity processes share, in the same files that each of them has."""
