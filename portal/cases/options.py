"""Settings that every process shares."""

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.supplies.options import Option

CODE_PREFIX = Option(
    "code_prefix",
    "7",
    forms.RegexField(
        r"\A[0-9]{1,3}\Z",
        label=_("Prefix of our request codes"),
        error_messages={"invalid": _("Write one to three digits.")},
        help_text=_("One to three digits with which no other system of ours starts its codes."),
    ),
)
PUBLIC_ADDRESS = Option(
    "public_address",
    "",
    forms.URLField(
        label=_("Public address of the portal"),
        required=False,
        max_length=100,
        assume_scheme="https",
        help_text=_("Distributors download our documents from it. If blank, ATR_PUBLIC_URL is used."),
    ),
)
LINK_DAYS = Option(
    "link_days",
    90,
    forms.IntegerField(label=_("Days that a document's link works"), min_value=1, max_value=730),
)
