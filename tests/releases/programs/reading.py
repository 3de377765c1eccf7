"""What a desk shows its users, in Spanish. It changes nothing."""

import hashlib
import json
import tempfile
from contextlib import contextmanager
from pathlib import Path

from browsing import signed_in, tree_of, words_of
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import transaction

from portal.cases.models import Case, Document, Message
from portal.cases.moves import move
from portal.desk.models import Job, Mail, MailTemplate
from portal.desk.views.actions import buttons
from portal.exchange import outbox
from portal.exchange.models import IncomingFile, Parcel
from portal.phrases import say
from portal.supplies import secrets
from portal.supplies.models import Distributor, Holiday, Setting, SupplyPoint
from portal.supplies.rulebook import Rulebook


def read():
    """Each part is a dictionary, so that a difference can be named by its key."""
    client = signed_in("supervisor")
    supervisor = User.objects.get(username="supervisor")
    rules = Rulebook.current()
    cases = {f"{case.pk} {case}": case for case in Case.objects.order_by("pk")}
    return {
        "timelines": {name: timeline(client, case) for name, case in cases.items()},
        "cases": {name: standing(case, supervisor, rules) for name, case in cases.items()},
        "recounted": {name: recounted(case, supervisor, rules) for name, case in cases.items()},
        "export": export(),
        "messages": {message.pk: describe_message(message) for message in Message.objects.all()},
        "tray": {file.pk: describe_file(file) for file in IncomingFile.objects.all()},
        "supplies": {supply.cups: describe_supply(supply) for supply in SupplyPoint.objects.all()},
        "jobs": {job.pk: describe_job(job) for job in Job.objects.all()},
        "mail": {
            mail.pk: [mail.status, mail.recipient, mail.subject, mail.body] for mail in Mail.objects.all()
        },
        "downloads": downloads(client),
        "configuration": configuration(),
        "passwords": {row.name: secrets.decrypt(row.encrypted_password) for row in Distributor.objects.all()},
        "queued_files": queued_files(rules),
    }


def digest(content):
    return hashlib.sha256(bytes(content or b"")).hexdigest()


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def timeline(client, case):
    entries = tree_of(client.get(f"/cases/{case.pk}/")).xpath("//*[@id='timeline']//ol/li")
    assert entries, f"The page of {case} shows no timeline."
    for entry in entries:
        for folded_message in entry.xpath(".//details"):
            folded_message.drop_tree()
    return [words_of(entry) for entry in entries]


def standing(case, user, rules):
    step = case.upcoming(rules)
    return {
        "kind": case.kind,
        "state": case.state,
        "label": str(case.state_label),
        "is_open": case.is_open,
        "needs_us": case.needs_us,
        "urgent": case.urgent,
        "assignee": str(case.assignee),
        "topic": case.topic_label,
        "next": {"text": say(step.text), "action": step.action, "ours": step.ours},
        "buttons": {button.url: str(button.label) for button in buttons(case, user).values()},
        "warnings": [say(warning) for warning in case.warnings],
        "review": say(case.review),
        "reasons": case.labelled_reasons,
        "summary": {str(label): shown(value) for label, value in case.summary() if value},
        "deadlines": {row.key: describe_deadline(row) for row in case.deadlines.all()},
    }


def recounted(case, user, rules):
    """Its standing once it is worked out again from the stored facts, as any move does."""
    with undone():
        return standing(move(case, "recount", rules=rules), user, rules)


def shown(value):
    return say(value) if isinstance(value, dict) else str(value)


def describe_deadline(row):
    return [say(row.name), row.party, str(row.due), say(row.working), row.basis, row.outcome]


def export():
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "cases.json")
        call_command("export_cases", "--output", target)
        return dict(enumerate(json.loads(target.read_text())))


def describe_message(message):
    return {
        "name": f"{message} {message.label}",
        "delivery": message.delivery,
        "error": say(message.last_error),
        "file": message.file_name,
        "content": digest(message.content),
    }


def describe_file(file):
    return {
        "name": file.name,
        "status": file.status,
        "causes": [say(problem) for problem in file.problems],
        "content": digest(file.content),
    }


def describe_supply(supply):
    customer = supply.customer
    return {
        "customer": [customer.name, customer.nif, customer.phone, customer.email],
        "status": supply.status,
        "contract": [supply.tariff, supply.power_p1, supply.essential, supply.vulnerable],
        "leaving": str(supply.leaving_date),
        "history": [f"{change.day} {change}" for change in supply.changes.all()],
    }


def describe_job(job):
    return {
        "title": str(job),
        "status": job.status,
        "summary": [say(line) for line in job.summary],
        "lines": [[say(line["name"]), *map(say, line["texts"])] for line in job.lines],
    }


def downloads(client):
    addresses = [f"/outbox/zips/{parcel.pk}/" for parcel in Parcel.objects.all()]
    addresses += [f"/jobs/{job.pk}/result/" for job in Job.objects.exclude(result="")]
    for document in Document.objects.all():
        addresses += [f"/documents/{document.pk}/", f"/d/{document.token}/{document.name}"]
    return {address: digest(client.get(address).getvalue()) for address in addresses}


def configuration():
    return {
        "settings": {row.key: row.value for row in Setting.objects.all()},
        "holidays": [str(holiday) for holiday in Holiday.objects.all()],
        "templates": {row.key: [row.enabled, row.subject, row.body] for row in MailTemplate.objects.all()},
        "users": {
            user.username: {"password": user.password, "may": dict.fromkeys(user.get_all_permissions(), True)}
            for user in User.objects.all()
        },
    }


def queued_files(rules):
    """What would leave now."""
    with undone():
        return {
            shipment.name: digest(shipment.content)
            for distributor in Distributor.objects.all()
            for shipment in outbox.released_shipments(distributor, rules)
        }
