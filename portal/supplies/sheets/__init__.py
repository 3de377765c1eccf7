"""Spreadsheets as Spanish Excel saves them, read as a stream."""

from portal.supplies.sheets.cells import BadCell, Row
from portal.supplies.sheets.files import BadSheet
from portal.supplies.sheets.table import Columns, Sheet

__all__ = ["BadCell", "BadSheet", "Columns", "Row", "Sheet"]
