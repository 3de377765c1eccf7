"""Plays the app's process, and tells what each of its extension points did."""

from browsing import signed_in, tree_of, words_of
from django.utils import timezone
from finishing import hear

from portal.cases.checks import ChecksFailed
from portal.cases.models import Case
from portal.demo import studio as demo
from portal.demo.scripts import Reply
from portal.desk import setting_up
from portal.desk.models import Mail, MailTemplate
from portal.exchange import outbox
from portal.phrases import say
from portal.supplies.rulebook import Rulebook


def play():
    setting_up.migrate()
    demo.build(timezone.now(), rounds=0)
    MailTemplate.objects.filter(key="welcome").update(enabled=True)
    studio = demo.Studio(timezone.now())
    studio.count = 1000  # past the demo's own customers
    return {
        "request_checks": refusals(
            studio.story(0).draft("WELCOME", studio.supply(), comments="forbidden"), "submit"
        ),
        "guards": delivery_without_a_phone(studio),
        **welcome(studio),
    }


def refusals(story, action, **arguments):
    try:
        story.do(action, **arguments)
    except ChecksFailed as failure:
        return [finding.key for finding in failure.blocking]
    return []


def delivery_without_a_phone(studio):
    supply = studio.supply()
    message = studio.story(0).draft("WELCOME", supply).do("submit").case.messages.get()
    supply.customer.phone = ""
    supply.customer.save()
    outbox.release(message, Rulebook.current())
    return message.delivery


def next_step(case):
    return say(Case.objects.get(pk=case.pk).upcoming(Rulebook.current()).text)


def welcome(studio):
    story = studio.story(0).draft("WELCOME", studio.supply()).do("submit")
    outbox.confirm(list(story.case.messages.all()), Rulebook.current())
    told = {"inherited_next_step": next_step(story.case)}

    hear(story.case, Reply("AceptacionCambiodeComercializadorSinCambios", "02"))
    told["own_next_step"] = next_step(story.case)
    told["own_action_check"] = refusals(story, "call", agent="robot")

    story.do("call", agent="Marta")
    told["inherited_action_check"] = refusals(story, "request_cancellation")

    case = Case.objects.get(pk=story.case.pk)
    return told | {
        "settle": case.settled,
        "terms": {row.key: [str(row.due), row.outcome] for row in case.deadlines.all()},
        "facts": [case.agent, case.called_on.isoformat()],
        "stored_facts": [case.data["agent"], case.data["called_on"]],
        "mail": [mail.body for mail in Mail.objects.filter(case=case)],
        "page": words_of(tree_of(signed_in("gestor").get(case.get_absolute_url()))),
    }
