"""Responses that are files. Nothing of a user's is ever shown inline."""

import io
import tempfile
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import IO, Any

from django.http import FileResponse

from portal.supplies.sheets.writing import write_csv, write_xlsx
from portal.text import safe_file_name


def attachment(name: str, content: bytes | IO[bytes]) -> FileResponse:
    file = io.BytesIO(content) if isinstance(content, bytes) else content
    file.seek(0)
    response = FileResponse(file, as_attachment=True, filename=safe_file_name(name))
    response["Content-Security-Policy"] = "default-src 'none'; sandbox"
    return response


def spreadsheet(
    name: str, kind: str, header: Sequence[Any], rows: Iterable[Sequence[Any]], **options: Any
) -> FileResponse:
    file = tempfile.TemporaryFile()  # noqa: SIM115  (the response closes it)
    if kind == "csv":
        write_csv(file, chain([header], rows))
    else:
        write_xlsx(file, {name: chain([header], rows)}, **options)
    return attachment(f"{name}.{'csv' if kind == 'csv' else 'xlsx'}", file)
