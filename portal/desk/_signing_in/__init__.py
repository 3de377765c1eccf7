"""Who gets in: the second factor, single sign-on, and the client's address."""
