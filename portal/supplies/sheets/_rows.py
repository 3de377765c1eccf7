"""Measuring the rows of a workbook's XML without parsing it. Its readers hold a whole row in memory."""

import re
from typing import IO

from portal import limits
from portal.phrases import Phrase, phrase

# Where a row, or one of an XLSX's shared texts, starts or ends.
_EDGE = re.compile(rb"<(/?)(?:\w{1,20}:)?(?:row|si|table-row)(?=[\s/>])[^<>]{0,2000}?(/?)>")
# Longer than any edge, so that one which lies across two blocks is found.
_OVERLAP = 4096


def oversized(xml: IO[bytes]) -> Phrase | None:
    """Why it would not fit in memory, if so: one row is too large, or what lies outside the rows."""
    is_in_a_row = False
    # Since the last edge.
    size = 0
    tags = 0
    tail = b""
    while block := xml.read(limits.MEGABYTE // 4):
        text = tail + block
        tail = text[-_OVERLAP:]
        if edges := _EDGE.findall(text):
            closes, is_empty = edges[-1]
            is_in_a_row = not closes and not is_empty
            size = tags = 0
            continue
        size += len(block)
        tags += block.count(b"<")
        if is_in_a_row and size > limits._SHEET_ROW_BYTES:
            return phrase(
                "One row of the workbook takes more than %(size)s MB. Delete it, or save the sheet as CSV.",
                size=limits._SHEET_ROW_BYTES // limits.MEGABYTE,
            )
        if tags > limits.XML_ELEMENTS or size > limits.SHEET_STRINGS_BYTES:
            return phrase("The workbook is too large once expanded. Split it, or save it as CSV.")
    return None
