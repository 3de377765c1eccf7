"""The engine: cases, their records, and the one way to move them. It knows no process."""
