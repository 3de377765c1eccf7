"""Spanish identifiers: CUPS, NIF and phone numbers."""

import re

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from stdnum.es import cups as _cups
from stdnum.es import nif as _nif

_CUPS = re.compile(r"ES[0-9]{16}[A-Z]{2}([0-9][A-Z])?")
_SPANISH_PHONE = re.compile(r"(?:\+34|0034|34)?([6-9][0-9]{8})")
# The lengths of country codes, by their first digits (ITU-T E.164).
_COUNTRY_CODES = r"[17]|2[07]|3[0-369]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]|(?!34)[2-9][0-9]{2}"
_FOREIGN_PHONE = re.compile(rf"(?:\+|00)({_COUNTRY_CODES})([0-9]{{6,12}})")


def compact(text: str) -> str:
    """In upper case, without the spaces and punctuation that people type into a code."""
    return re.sub(r"[\s.\-/]", "", text).upper()


def is_valid_cups(text: str) -> bool:
    return bool(_CUPS.fullmatch(text)) and _cups.is_valid(text[:20])


def validate_cups(text: str) -> None:
    if not _CUPS.fullmatch(text):
        raise ValidationError(
            _("A CUPS is ES, 16 digits and 2 letters, and may end with a digit and a letter.")
        )
    if not is_valid_cups(text):
        raise ValidationError(_("The control letters of this CUPS do not match its digits."))


def complete_cups(digits: str) -> str:
    """The 20-character CUPS for 16 digits."""
    start = f"ES{digits}"
    return start + _cups.calc_check_digits(start)


def clean_nif(text: str) -> str:
    """Without separators or country, and with the leading zeros that a DNI may have lost."""
    text = re.sub(r"^ES(?=\w{9}$)", "", compact(text))
    is_short_dni = re.fullmatch(r"[0-9]{5,7}[A-Z]", text)
    return text.zfill(9) if is_short_dni else text


def is_valid_nif(text: str) -> bool:
    return text.isascii() and _nif.is_valid(text)


def is_nie(text: str) -> bool:
    """Whether it has the shape of a foreigner's number. Its control letter is not checked."""
    return bool(re.fullmatch(r"[XYZ][0-9]{7}[A-Z]", text))


def split_phone(text: str) -> tuple[str, str] | None:
    """Country prefix and number, or None if it is no phone number."""
    digits = re.sub(r"[\s.\-()]", "", text.replace("(0)", ""))
    if spanish := _SPANISH_PHONE.fullmatch(digits):
        return "34", spanish[1]
    foreign = _FOREIGN_PHONE.fullmatch(digits)
    if not foreign:
        return None
    prefix, number = foreign.groups()
    return prefix, _without_trunk_prefix(prefix, number) if number.startswith("0") else number


def _without_trunk_prefix(prefix: str, number: str) -> str:
    """The 0 in "+44 (0)20…" is dialled only at home, while that of an Italian number belongs to it."""
    import phonenumbers  # slow to import

    try:
        return phonenumbers.national_significant_number(phonenumbers.parse(f"+{prefix}{number}"))
    except phonenumbers.NumberParseException:
        return number


def validate_phone(text: str) -> None:
    if not split_phone(text):
        raise ValidationError(_("Enter a Spanish number of 9 digits, or a foreign one with its + prefix."))
