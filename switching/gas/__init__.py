"""Gas A1_42: a change of retailer, to us or away from us."""
