"""What C1, C2, A3, M1, E1 and E2 share, in the same files that each of them has."""
