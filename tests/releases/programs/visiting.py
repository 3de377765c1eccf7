"""Every page of a desk."""

from browsing import signed_in
from django.contrib import admin
from django.urls import reverse

from portal.cases.models import Case, Message
from portal.desk.models import Job
from portal.exchange.models import IncomingFile
from portal.supplies.models import SupplyPoint
from selfconsumption.demo import COLLECTIVE_CAU

LISTS_AND_REPORTS = [
    "/",
    "/?show=mine",
    "/cases/",
    "/cases/?page=2",
    "/cases/?process=B1&situation=open",
    "/search/?q=ejemplo",
    "/supplies/",
    "/inbox/",
    "/outbox/",
    "/jobs/",
    "/dashboard/",
    "/claims/quarterly/",
    "/self-consumption/",
    "/self-consumption/coefficients/",
    "/self-consumption/discounts/",
    f"/self-consumption/cau/{COLLECTIVE_CAU}/",
    "/admin/",
    "/healthz",
]


def addresses():
    found = list(LISTS_AND_REPORTS)
    for model in (Case, Message, SupplyPoint, IncomingFile, Job):
        found += [row.get_absolute_url() for row in model.objects.all()]
    found += [reverse("dossier", args=[case.pk]) for case in Case.objects.all()]
    found += [reverse("edit_request", args=[case.pk]) for case in Case.objects.filter(state="draft")]
    for model in admin.site._registry:
        changelist = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
        found.append(changelist)
        if row := model.objects.last():
            found.append(f"{changelist}{row.pk}/change/")
    return found


def statuses(addresses):
    client = signed_in("supervisor")
    return {address: client.get(address).status_code for address in addresses}
