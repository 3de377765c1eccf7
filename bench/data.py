"""Invented data at a large retailer's size."""

import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from importlib import import_module
from pathlib import Path

from django.apps import apps
from django.db import connection, transaction
from django.db.backends.utils import CursorWrapper
from django.db.models import Max, Model
from django.utils import timezone
from stdnum.es import dni

from portal.cases.models import Case, Deadline, Event, Message
from portal.cnmc import ELECTRICITY, identifiers
from portal.cnmc.writer import Header
from portal.demo import scripts, studio
from portal.desk import figures, setting_up
from portal.supplies.models import Customer, CustomerWord, SupplyPoint
from selfconsumption.demo import installation, notice


def notices(numbers: range, at: datetime) -> Iterator[tuple[str, bytes]]:
    """A CUPS and its D1, with a self-consumption's data, for each number."""
    first = identifiers.complete_cups("1234" + "9" * 12) + "0F"
    code = "9" * 12
    reply = notice("04", installation(SupplyPoint(cups=first)))
    model = scripts.compose(reply, Header(ELECTRICITY, "1234", "4321", "D1", "01", code, first, at))
    for number in numbers:
        # Scattered, as real ones are, so that no index is filled in order.
        cups = identifiers.complete_cups(f"1234{number * 982_451_653 % 10**12:012}") + "0F"
        yield cups, model.replace(first.encode(), cups.encode()).replace(code.encode(), b"%012d" % number)


def corpus(folder: str, count: str) -> None:
    Path(folder, "notices").mkdir()
    with Path(folder, "supplies.csv").open("w") as sheet:
        sheet.write("cups;nif;nombre;apellido1;telefono\n")
        for number, (cups, content) in enumerate(notices(range(1, int(count) + 1), timezone.now())):
            Path(folder, "notices", f"{number:06}.xml").write_bytes(content)
            digits = str(99_000_000 + number)
            sheet.write(f"{cups};{digits}{dni.calc_check_digit(digits)};Ana;Ejemplo;600000000\n")


def request_list(path: str, motive: str) -> None:
    """A B1 for every supply point, with the columns that a billing system fills in."""
    demanded = timezone.localdate() - timedelta(days=100)
    with Path(path).open("w") as sheet:
        sheet.write("cups;motivo;nif;referencia;fecha_requerimiento;fecha_ultimo_aviso\n")
        for number, (cups, nif) in enumerate(SupplyPoint.objects.values_list("cups", "customer__nif")):
            debt = f"F{number};{demanded};{demanded + timedelta(days=40)}" if motive == "03" else ";;"
            sheet.write(f"{cups};{motive};{nif};{debt}\n")


def answers(folder: str) -> None:
    """An acceptance of every B1."""
    Path(folder).mkdir()
    now = timezone.now()
    dates = {"TipoActivacionPrevista": "A0", "FechaActivacionPrevista": timezone.localdate()}
    reply = scripts.Reply(
        "AceptacionBajaSuspension", "02", {"AceptacionBajaSuspension": {"DatosAceptacion": dates}}
    )
    for code, cups in Case.objects.filter(kind="B1").values_list("code", "cups"):
        content = scripts.compose(reply, Header(ELECTRICITY, "1234", "4321", "B1", "02", code, cups, now))
        Path(folder, f"{code}.xml").write_bytes(content)


def customer_list(path: str, count: str) -> None:
    """As a billing system exports it, with every usual column filled in."""
    with Path(path).open("w", encoding="utf-8") as sheet:
        sheet.write(
            "cups;nif;nombre;apellido1;apellido2;telefono;email;direccion;provincia;tarifa;potencia_p1;"
            "potencia_p2;vivienda_habitual;esencial;vulnerable\n"
        )
        for number in range(int(count)):
            cups = identifiers.complete_cups(f"1234{number * 982_451_653 % 10**12:012}") + "0F"
            digits = str(90_000_000 + number)
            person = f"{digits}{dni.calc_check_digit(digits)};Begoña;Ejemplo;Número {number};6{number:08}"
            place = f"cliente{number}@example.com;Calle de Ejemplo, {number};León"
            vulnerable = "no" if number % 50 else "sí"
            sheet.write(f"{cups};{person};{place};2.0TD;4,6;5,75;sí;no;{vulnerable}\n")


def _record_models() -> list[type[Model]]:
    """None under a release that keeps no contract record."""
    if not apps.is_installed("portal.contracts"):
        return []
    return [apps.get_model("contracts", name) for name in ("Statement", "Summary")]


def _feed_models() -> list[type[Model]]:
    """None under a release that has no API."""
    return [apps.get_model("api", "FeedEvent")] if apps.is_installed("portal.api") else []


def statements() -> int:
    return _record_models()[0]._default_manager.count()


def drop_dashboard_indexes() -> None:
    with connection.cursor() as cursor:
        for name in ("deadline_score", "deadline_answered"):
            cursor.execute(f"DROP INDEX {name}")


def history(count: str) -> None:
    """The demo's desk, copied until it has `count` cases. A copied message has no content."""
    if not Case.objects.exists():
        setting_up.create_rows()
        studio.build(timezone.now(), rounds=2)
    while (lacking := int(count) - Case.objects.count()) > 0:
        _copy(lacking)
    with suppress(ImportError):  # a release may have no such tables
        import_module("selfconsumption._lists").rebuild()
    with suppress(ImportError):
        import_module("portal.cases._search.indexing").catch_up(seconds=math.inf, scale=50)
    figures.refresh(timezone.now())


@transaction.atomic
def _copy(most: int) -> None:
    """Copies the first `most` cases with all that they have. Each copy's ids come after all others."""
    models: list[type[Model]] = [Customer, CustomerWord, SupplyPoint, Case, Message, Event, Deadline]
    models += _record_models() + _feed_models()
    shift = {model: model._default_manager.aggregate(last=Max("pk"))["last"] for model in models}
    last = Case.objects.order_by("pk").values_list("pk", flat=True)[min(most, Case.objects.count()) - 1]
    supplies = Case.objects.filter(pk__lte=last).aggregate(last=Max("supply"))["last"]
    # A supply point that has had several holders has more customers than one.
    customers = supplies + shift[Customer] - shift[SupplyPoint]
    cups = f"'ES9901' || printf('%012d', {{}} + {shift[SupplyPoint] + 10**6}) || 'AA'"
    row = f"(id + {shift[SupplyPoint]})"
    # Each copy of a collective is another collective.
    group = f"""iif("group" = '', '', substr("group", 2) || '{chr(ord("A") + shift[Case].bit_length())}')"""
    special: dict[type[Model], dict[str, str]] = {
        Customer: {
            "nif": f"printf('X%07dA', id + {shift[Customer]})",
            "phone": f"printf('7%08d', (id + {shift[Customer]}) * 7919 % 100000000)",
            "email": f"'copia' || (id + {shift[Customer]}) || '@example.com'",
        },
        # One in ten is in the street that every town has.
        SupplyPoint: dict.fromkeys(("cups", "cups20"), cups.format("id"))
        | {
            "address": f"iif({row} % 10, 'Avenida Ficticia, ' || {row}, 'Calle Mayor, ' || ({row} / 10 % 90))"
        },
        Case: dict.fromkeys(("cups", "cups20"), cups.format("supply_id"))
        | {
            "code": f"printf('5%011d', id + {shift[Case]})",
            "token": "''",
            "data": f"""replace(data, '"F-', '"F-' || (id + {shift[Case]}) || '-')""",
            "parent_id": "NULL",
            "group": group,
        },
        Message: {"fingerprint": "NULL", "content": "x''", "cups20": "''"},
    }
    limits: dict[type[Model], str] = {
        Customer: f"id <= {customers}",
        CustomerWord: f"customer_id <= {customers}",
        SupplyPoint: f"id <= {supplies}",
        Case: f"id <= {last}",
    }
    for model in _record_models():
        special[model] = {
            "facts": f"json_replace(facts, '$.holder', json_extract(facts, '$.holder') + {shift[Customer]})"
        }
        limits[model] = f"supply_id <= {supplies}"
    for model in _feed_models():
        special[model] = {"number": f"id + {model._default_manager.aggregate(last=Max('number'))['last']}"}
        limits[model] = f"case_id <= {last} OR case_id IS NULL AND supply_id <= {supplies}"
    with connection.cursor() as cursor:
        for model in models:
            values: dict[str, str] = {}
            for field in model._meta.concrete_fields:
                assert field.column
                target = model if field.primary_key else field.related_model
                moved = shift.get(target) if isinstance(target, type) else None
                values[field.column] = f'"{field.column}"' + (f" + {moved}" if moved else "")
            values |= special.get(model, {})
            table = model._meta.db_table
            columns = ", ".join(f'"{name}"' for name in values)
            where = limits.get(model, f"case_id <= {last}")
            copies = f"SELECT {', '.join(values.values())} FROM {table} WHERE {where}"
            cursor.execute(f"INSERT INTO {table} ({columns}) {copies}")
        _leave_for_the_search(cursor, shift)


def _leave_for_the_search(cursor: CursorWrapper, shift: dict[type[Model], int]) -> None:
    """The copies wait for their keys, as any new row does. A release may have no such table."""
    if "cases_unindexedrow" not in connection.introspection.table_names(cursor):
        return
    for kind, model in enumerate((Customer, SupplyPoint, Case), start=1):
        copies = f"SELECT {kind}, id FROM {model._meta.db_table} WHERE id > {shift[model]}"
        cursor.execute(f"INSERT INTO cases_unindexedrow (kind, row) {copies}")
