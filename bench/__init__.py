"""`make bench`. docs/testing.md gives the method."""
