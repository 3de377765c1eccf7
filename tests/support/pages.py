"""Someone who reads the pages and submits their forms, without a browser."""

from urllib.parse import urljoin

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from lxml import html


def upload(name, content):
    return SimpleUploadedFile(name, content.encode() if isinstance(content, str) else content)


def listed(page, cases, within="main"):
    """The names of the cases on the page, in its order."""
    names = {case.get_absolute_url(): name for name, case in cases.items()}
    links = page.tree.xpath(f"//*[@id='{within}' or self::{within}]//a/@href")
    return list(dict.fromkeys(names[link] for link in links if link in names))


class Page:
    def __init__(self, visitor, response):
        self.visitor, self.response, self.status = visitor, response, response.status_code
        self.url = response.wsgi_request.get_full_path()
        self.content = b"".join(response.streaming_content) if response.streaming else response.content

    @property
    def tree(self):
        return html.fromstring(self.content.decode())

    @property
    def text(self):
        return " ".join(self.tree.text_content().split())

    def follow(self, label):
        return self.visitor.get(urljoin(self.url, self._labelled("a", label).get("href")))

    def press(self, label, **typed):
        """Submit the button's form with what it holds, and with `typed` on top."""
        button = self._labelled("button", label)
        form = next(button.iterancestors("form"))
        values = {}
        for name, value in form.form_values():
            values.setdefault(name, []).append((value or "").removeprefix("\n"))
        if button.get("name"):
            values[button.get("name")] = button.get("value", "")
        return self.visitor.post(urljoin(self.url, form.get("action", "")), **values | typed)

    def _labelled(self, tag, label):
        found = [
            item
            for item in self.tree.xpath(f"//{tag}[not(ancestor::nav)]")
            if label in " ".join(item.text_content().split())
        ]
        assert found, f"No “{label}” in: {self.text}"
        return min(found, key=lambda item: len(item.text_content().strip()))


class Visitor:
    def __init__(self, user=None):
        self.client, self.user = Client(), user
        if user:
            self.login()

    def login(self):
        """Again after the clock has moved on, since a session lasts one working day."""
        self.client.force_login(self.user, backend="django.contrib.auth.backends.ModelBackend")
        return self

    def get(self, where, **query):
        url = where if isinstance(where, str) else where.get_absolute_url()
        return Page(self, self.client.get(url, query or None, follow=True))

    def post(self, where, /, **values):
        return Page(self, self.client.post(where, values, follow=True))
