"""M2: a change that the distributor makes by itself."""
