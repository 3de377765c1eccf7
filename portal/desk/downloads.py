"""Responses that are files. Nothing of a user's is ever shown inline."""

import io
import tempfile
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import IO

from django.http import FileResponse

from portal.supplies.sheets.writing import write_csv, write_xlsx
from portal.text import safe_file_name


def attachment(name: str, content: bytes | IO[bytes]) -> FileResponse:
    """A download under a safe name, which a browser will not run."""
    file = io.BytesIO(content) if isinstance(content, bytes) else content
    file.seek(0)
    response = FileResponse(file, as_attachment=True, filename=safe_file_name(name))
    response["Content-Security-Policy"] = "default-src 'none'; sandbox"
    return response


def spreadsheet(
    name: str, kind: str, header: Sequence[object], rows: Iterable[Sequence[object]], **options: bool
) -> FileResponse:
    """A CSV file if `kind` says so, and otherwise a workbook, which takes the `options`."""
    table = chain([header], rows)
    file = tempfile.TemporaryFile()  # noqa: SIM115  (the response closes it)
    if kind == "csv":
        write_csv(file, table)
        return attachment(f"{name}.csv", file)
    write_xlsx(file, {name: table}, **options)
    return attachment(f"{name}.xlsx", file)
