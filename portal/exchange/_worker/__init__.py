"""The worker: its lanes, and the watchdog that keeps them running."""
