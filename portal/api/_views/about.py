"""The routes that are not part of the API itself: its description, the metrics, and any other address."""

import json
from functools import cache

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils import translation
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.utils import extend_schema
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from rest_framework.request import Request
from rest_framework.utils.encoders import JSONEncoder

from portal.api import _metrics
from portal.api._route import Route, language_of


@cache
def _document() -> str:
    with translation.override("en"):
        return json.dumps(SchemaGenerator().get_schema(public=True), cls=JSONEncoder, indent=1)


@csrf_exempt
@require_safe
def openapi(request: HttpRequest) -> HttpResponse:
    """It needs no token, since it holds nothing of the retailer's."""
    return HttpResponse(_document(), content_type="application/json")


@login_required
def reference(request: HttpRequest) -> HttpResponse:
    return render(request, "api/reference.html")


@csrf_exempt
def no_such_route(request: HttpRequest) -> HttpResponse:
    """Else a missing slash would be redirected, and a POST would arrive as a GET."""
    with translation.override(language_of(request)):
        detail = _("There is no such route. Routes end in a slash, and /api/v1/openapi.json lists them.")
    return JsonResponse({"detail": detail}, status=404)


class Metrics(Route):
    def permission_for(self, method: str) -> str:
        return ""

    @extend_schema(exclude=True)
    def get(self, request: Request) -> HttpResponse:
        registry = CollectorRegistry()
        registry.register(_metrics.Portal(self.rules))
        return HttpResponse(generate_latest(registry), content_type=CONTENT_TYPE_PLAIN_0_0_4)
