"""What the codes in this app's settings mean. Its cases are in the portal's own admin."""

from portal.supplies._setting_words import CODE_TABLES
from switching.gas import flow

CODE_TABLES[flow.INCIDENTS.key] = "TIPO_DE_INFORMACION_INCIDENCIA"
