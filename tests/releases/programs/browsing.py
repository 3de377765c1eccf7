"""Using the pages as one of the demo's users."""

from django.contrib.auth.models import User
from django.test import Client
from lxml import html


def signed_in(username):
    client = Client(headers={"Host": "localhost"}, raise_request_exception=False)
    user = User.objects.get(username=username)
    client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
    return client


def tree_of(response):
    assert response.status_code == 200, f"{response.wsgi_request.path} answered {response.status_code}"
    return html.fromstring(response.content.decode())


def words_of(element):
    """Its text, the same however the template is indented."""
    return " ".join(" ".join(element.itertext()).split())


def post(client, address, **values):
    """Sends a form that must be taken, which the portal shows by redirecting."""
    response = client.post(address, values)
    assert response.status_code == 302, f"{address} did not take the form: {words_of(tree_of(response))}"


def fill_in(client, address, **typed):
    """Opens the page, and sends its longest form with what it holds and with `typed` on top."""
    forms = tree_of(client.get(address)).xpath("//main//form")
    values = {}
    for name, value in max(forms, key=lambda form: len(form.inputs)).form_values():
        values.setdefault(name, []).append((value or "").removeprefix("\n"))
    post(client, address, **values | typed)


def act(client, case, action, **typed):
    fill_in(client, f"/cases/{case.pk}/do/{action}/", **typed)
