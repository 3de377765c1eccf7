"""Logs that hold no personal data and no secrets."""

import logging
import re
import traceback
from types import TracebackType

_ExceptionInfo = tuple[type[BaseException] | None, BaseException | None, TracebackType | None]

_PRIVATE = re.compile(
    r"""ES\d{16}\w{2,8}                     # CUPS, CAU
      | \b[A-Z]{2}\d{22}\b                  # IBAN
      | \b[A-Z]?\d{7,8}[A-Z]\b | \b[A-Z]\d{8}\b   # NIF
      | [\w.+-]+@[\w.-]+                    # e-mail
      | (?<=/d/)\S+ | (?<=/setup/)\S+ | (?<=/reset/)\S+   # links that are secrets
      | (?i:(?<=%2Fd%2F)|(?<=%2Fsetup%2F)|(?<=%2Freset%2F))\S+   # the same, inside ?next=
      | (?<=[?&]code=)\S+ | (?<=[?&]state=)\S+           # the answer of the single sign-on provider
    """,
    re.VERBOSE,
)


class DiscreetFormatter(logging.Formatter):
    """Exceptions keep their type and stack but lose their text, which may quote a customer's data."""

    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s %(message)s")

    def formatException(self, ei: _ExceptionInfo) -> str:
        kind, _error, stack = ei
        return "".join(traceback.format_tb(stack)) + getattr(kind, "__name__", "")

    def format(self, record: logging.LogRecord) -> str:
        record.exc_text = None
        return _PRIVATE.sub("[hidden]", super().format(record))
