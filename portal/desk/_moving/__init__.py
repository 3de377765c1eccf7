"""The move from SQLite to PostgreSQL."""
