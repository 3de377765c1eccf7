"""A signed-in user of a real web server."""

from urllib.error import HTTPError
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from tests.support.pages import Visitor

TOKEN = "a" * 32


class _Stay(HTTPRedirectHandler):
    def redirect_request(self, *arguments):
        return None


def fetch(url, data=None, headers=None):
    """The status and the text, without following a redirection."""
    try:
        response = build_opener(ProxyHandler({}), _Stay).open(Request(url, data, headers or {}), timeout=120)
    except HTTPError as error:
        response = error
    with response:
        return response.status, response.read().decode()


def session_of(user):
    return Visitor(user).client.cookies["atr_session"].value


class Caller:
    def __init__(self, user):
        cookies = f"atr_session={session_of(user)}; csrftoken={TOKEN}; django_language=en"
        self.headers = {"Cookie": cookies, "X-CSRFToken": TOKEN, "Content-Type": MULTIPART_CONTENT}

    def post(self, url, **values):
        return fetch(url, encode_multipart(BOUNDARY, values), self.headers)
