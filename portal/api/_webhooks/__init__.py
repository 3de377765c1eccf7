"""Posting events to the endpoints that supervisors add."""
