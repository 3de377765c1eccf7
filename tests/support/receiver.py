"""A webhook's receiver on loopback, which checks signatures as its users would."""

import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook

from portal.api._webhooks import posting
from portal.api.models import Endpoint
from portal.supplies import secrets


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        receiver = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        receiver.requests.append((self.path, dict(self.headers), body))
        status = receiver.answer(body)
        if status == "hang up":
            return
        if status == "trickle":
            with suppress(OSError):
                while not receiver.is_closing.wait(0.05):
                    self.wfile.write(b"H")
            return
        self.send_response(status)
        self.send_header("Location", f"{receiver.url}/elsewhere")
        self.send_header("Content-Length", "0")
        self.end_headers()

    do_GET = do_POST

    def log_message(self, *arguments):
        pass


class Receiver(ThreadingHTTPServer):
    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.status = 204
        self.secret = posting.new_secret()
        self.is_closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *failure):
        self.is_closing.set()
        self.shutdown()
        self.server_close()

    def answer(self, body):
        return self.status

    def subscribe(self, *events, name="billing", url=None):
        secret = secrets.encrypt(self.secret)
        return Endpoint.objects.create(
            name=name, url=url or f"{self.url}/hook", events=events, encrypted_secret=secret
        )

    def events(self):
        """Those that it has been sent since it was last asked."""
        requests, self.requests = self.requests, []
        return [Webhook(self.secret).verify(body, headers) for _path, headers, body in requests]
