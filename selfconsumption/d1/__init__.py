"""D1: the distributor's notice of a change."""
