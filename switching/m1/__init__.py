"""M1: a change in a contract of ours, other than of its self-consumption."""
