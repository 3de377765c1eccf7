"""M1: our request to join, change or leave a self-consumption."""
