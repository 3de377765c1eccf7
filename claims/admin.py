"""What the codes in this app's settings mean. Its cases are in the portal's own admin."""

from claims.r1 import terms
from portal.supplies._setting_words import CODE_TABLES

for _option in (terms.SHORT_TERM_TYPES, terms._BILLING_TYPES):
    CODE_TABLES[_option.key] = "81"
for _option in (terms.SHORT_TERM_SUBTYPES, terms._SUPPLY_LOSS_SUBTYPES):
    CODE_TABLES[_option.key] = "82"
