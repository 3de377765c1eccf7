"""A process app as someone would have written it for release 1.0.0. Never bring it up to date."""
