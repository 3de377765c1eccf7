"""E2: a wrongful switch is undone, and the former contract put back."""
