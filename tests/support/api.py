"""A program with a token. Each answer that it gets is held to the OpenAPI document."""

import json
from functools import cache

import jsonschema
from django.test import Client
from django.urls import resolve

from portal.api import _tokens
from portal.cases.models import Case
from portal.supplies.rulebook import Rulebook


@cache
def document():
    return Client().get("/api/v1/openapi.json").json()


def conforms(value, schema):
    whole = {**schema, "components": document()["components"]}
    jsonschema.validate(value, whole, format_checker=jsonschema.FormatChecker())


def _documented(response):
    request = response.wsgi_request
    route = resolve(request.path).route
    for converter, name in (("<int:pk>", "{id}"), ("<str:", "{"), (">", "}")):
        route = route.replace(converter, name)
    operation = document()["paths"].get(f"/{route}", {}).get(request.method.lower())
    if operation and response["Content-Type"] == "application/json":
        answer = operation["responses"][str(response.status_code)]
        conforms(response.json(), answer["content"]["application/json"]["schema"])
    return response


class Program:
    def __init__(self, role="clerk", name="billing", **options):
        self.token, self.secret = _tokens.create(name, role=role, rules=Rulebook.current(), **options)
        self.client = Client(headers={"Authorization": f"Bearer {self.secret}"})

    def get(self, path, **query):
        return _documented(self.client.get(self._url(path), query or None))

    def send(self, method, path, content, content_type="application/json", **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return _documented(
            self.client.generic(method, self._url(path), content, content_type, headers=headers)
        )

    def post(self, path, body=None, **headers):
        return self.send("POST", path, "" if body is None else json.dumps(body), **headers)

    def put(self, path, body):
        return self.send("PUT", path, json.dumps(body))

    def file(self, process, *, submit=True, confirm=None, dry_run=False, **fields):
        body = {"process": process, "submit": submit, "dry_run": dry_run, "fields": fields}
        return self.post("requests/", body | ({"confirm": confirm} if confirm else {}))

    def act(self, case, action, **body):
        return self.post(f"cases/{case['id'] if isinstance(case, dict) else case.pk}/actions/{action}/", body)

    def all(self, path, **query):
        page = self.get(path, **query).json()
        results = page["results"]
        while page["next"]:
            page = self.get(page["next"]).json()
            results += page["results"]
        return results

    def _url(self, path):
        return path if path.startswith(("/", "http")) else f"/api/v1/{path}"


def errors(response, status=400):
    """The cause of each, by field."""
    assert response.status_code == status, response.content
    return {error["field"]: error["text"] for error in response.json()["errors"]}


def findings(response, status=422):
    """The level of each, by code."""
    assert response.status_code == status, response.content
    return {finding["code"]: finding["level"] for finding in response.json()["findings"]}


class Reader:
    """Follows the feed from now on."""

    def __init__(self):
        self.program = Program("viewer", "reader")
        self.last = 0
        self.events()

    def events(self):
        events = self.program.all("events/", after=self.last)
        self.last = events[-1]["id"] if events else self.last
        return events

    def news(self, *keys):
        """What has happened since it last asked, but for the timelines: each type, with these fields."""
        self.heard = [event for event in self.events() if not event["type"].startswith("case.")]
        return [(event["type"], *(event["data"].get(key) for key in keys)) for event in self.heard]


def case_of(response, status=201):
    assert response.status_code == status, response.content
    return Case.objects.get(pk=response.json()["id"])
