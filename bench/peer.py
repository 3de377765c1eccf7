"""Run by the peer's Python: the seconds that gestionatr takes to read and validate one D1."""

import sys
import time
from pathlib import Path

from gestionatr.input.messages import D1

contents = [path.read_bytes() for path in sorted(Path(sys.argv[1]).iterdir())[: int(sys.argv[2])]]
start = time.perf_counter()
for content in contents:
    message = D1(content)
    message.parse_xml()
    assert message.cups
    assert (
        message.notificacion_cambios_atr_desde_distribuidor[0].motivo_cambio_atr_desde_distribuidora == "04"
    )
print((time.perf_counter() - start) / len(contents))
