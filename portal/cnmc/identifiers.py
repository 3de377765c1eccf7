"""Spanish identifiers: CUPS, NIF and phone numbers."""

import re

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from stdnum.es import cups as _cups
from stdnum.es import nif as _nif


def compact(text: str) -> str:
    return re.sub(r"[\s.\-/]", "", text).upper()


def is_valid_cups(text: str) -> bool:
    return bool(re.fullmatch(r"ES[0-9]{16}[A-Z]{2}([0-9][A-Z])?", text)) and _cups.is_valid(text[:20])


def validate_cups(text: str) -> None:
    if not re.fullmatch(r"ES[0-9]{16}[A-Z]{2}([0-9][A-Z])?", text):
        raise ValidationError(
            _("A CUPS is ES, 16 digits and 2 letters, and may end with a digit and a letter.")
        )
    if not is_valid_cups(text):
        raise ValidationError(_("The control letters of this CUPS do not match its digits."))


def complete_cups(digits: str) -> str:
    """The 20-character CUPS for 16 digits."""
    return f"ES{digits}{_cups.calc_check_digits(f'ES{digits}')}"


def clean_nif(text: str) -> str:
    """Without separators or country, and with the leading zeros that a DNI may have lost."""
    text = re.sub(r"^ES(?=\w{9}$)", "", compact(text))
    return text.zfill(9) if re.fullmatch(r"[0-9]{5,7}[A-Z]", text) else text


def is_valid_nif(text: str) -> bool:
    return text.isascii() and _nif.is_valid(text)


def is_nie(text: str) -> bool:
    return bool(re.fullmatch(r"[XYZ][0-9]{7}[A-Z]", text))


def split_phone(text: str) -> tuple[str, str] | None:
    """Country prefix and number, or None if it is no phone number."""
    digits = re.sub(r"[\s.\-()]", "", text)
    if spanish := re.fullmatch(r"(?:\+34|0034|34)?([6-9][0-9]{8})", digits):
        return "34", spanish[1]
    # The lengths of country codes, by their first digits (ITU-T E.164).
    prefixes = r"[17]|2[07]|3[0-369]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]|(?!34)[2-9][0-9]{2}"
    foreign = re.fullmatch(rf"(?:\+|00)({prefixes})([0-9]{{6,12}})", digits)
    return (foreign[1], foreign[2]) if foreign else None


def validate_phone(text: str) -> None:
    if not split_phone(text):
        raise ValidationError(_("Enter a Spanish number of 9 digits, or a foreign one with its + prefix."))
