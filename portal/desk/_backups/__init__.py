"""The parts of `portal.desk.backups`."""
