"""The nginx block of docs/production.md in a real nginx, and the web server's own log."""

import re
import secrets
import shutil
import socket
import ssl
import subprocess
from http.client import HTTPConnection, HTTPSConnection
from urllib.parse import urlencode, urlsplit

import pytest

from tests.support.desk import PASSWORD
from tests.support.http import TOKEN
from tests.support.installation import ROOT, Process, free_port, is_listening, until

HOST = "atr.example.com"
SECRET = secrets.token_hex(16)
LINKS = [f"/d/{SECRET}/f.pdf", f"/reset/MQ/{SECRET}/", f"/setup/{SECRET}/", f"/sso/callback/?code={SECRET}"]
# As a distribution ships it, with a default site and both logs, but with the error log at its fullest.
SURROUNDINGS = """
daemon off;
master_process off;
pid {folder}/nginx.pid;
error_log {folder}/error.log info;
events {{}}
http {{
    access_log {folder}/access.log;
    client_body_temp_path {folder}/body;
    proxy_temp_path {folder}/proxy;
    fastcgi_temp_path {folder}/fastcgi;
    uwsgi_temp_path {folder}/uwsgi;
    scgi_temp_path {folder}/scgi;
    server {{
        listen 127.0.0.1:{plain_port} default_server;
        return 404;
    }}
    {block}
}}
"""


class Nginx:
    def __init__(self, folder, portal_port):
        self.folder = folder
        self.port = free_port()
        self.plain_port = free_port()
        folder.mkdir()
        making = f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN={HOST} -keyout atr.key -out atr.pem"
        subprocess.run(making.split(), cwd=folder, check=True, capture_output=True)
        block = re.search(r"```nginx\n(.*?)```", (ROOT / "docs" / "production.md").read_text(), re.S)[1]
        block = re.sub(r"/etc/ssl|/var/log/nginx", str(folder), block)
        block = block.replace("127.0.0.1:8000", f"127.0.0.1:{portal_port}")
        block = block.replace("listen 443", f"listen 127.0.0.1:{self.port}")
        block = block.replace("listen 80;", f"listen 127.0.0.1:{self.plain_port};")
        file = folder / "nginx.conf"
        file.write_text(SURROUNDINGS.format(folder=folder, plain_port=self.plain_port, block=block))
        program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
        if not program:
            pytest.skip("nginx is not installed")
        self.process = Process([program, "-e", folder / "error.log", "-p", folder, "-c", file])

    def __enter__(self):
        until(lambda: is_listening(self.port) or self.process.poll() is not None)
        assert self.process.poll() is None, self.process.log
        return self

    def __exit__(self, *failure):
        self.process.crash()

    def ask(self, path, *, form=None, client="127.0.0.1", is_plain=False, **headers):
        if is_plain:
            connection = HTTPConnection("127.0.0.1", self.plain_port)
        else:
            any_certificate = ssl.create_default_context()
            any_certificate.check_hostname = False
            any_certificate.verify_mode = ssl.CERT_NONE
            connection = HTTPSConnection(
                "127.0.0.1", self.port, context=any_certificate, source_address=(client, 0)
            )
        headers = {"Host": HOST} | {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request("POST" if form else "GET", path, form and urlencode(form), headers)
        status = connection.getresponse().status
        connection.close()
        return status

    def logs(self):
        """Once it has stopped, so that every line is written."""
        self.process.terminate()
        self.process.wait()
        return "".join(path.read_text() for path in self.folder.glob("*.log")) + self.process.log


@pytest.fixture
def web(portal):
    behind = {"ATR_HTTPS": "1", "ATR_ALLOWED_HOSTS": HOST, "ATR_TRUSTED_PROXIES": "127.0.0.1"}
    process = portal.serve("--only", "web", **behind)
    process.port = urlsplit(process.address).port
    return process


@pytest.mark.reference
def test_no_secret_link_reaches_a_log_whether_the_portal_is_up_or_down(web, tmp_path):
    with Nginx(tmp_path / "nginx", web.port) as nginx:

        def follow_each_link():
            for link in LINKS:
                assert nginx.ask(link, is_plain=True) == 301
                assert nginx.ask(link, Content_Length=str(10**9)) == 413
                assert nginx.ask(link, Cookie="x" * 20_000) == 400
                yield nginx.ask(link)
                yield nginx.ask("/login/", Referer=f"https://{HOST}{link}")

        assert set(follow_each_link()) == {200, 404}
        web.crash()
        until(lambda: not is_listening(web.port))
        assert set(follow_each_link()) == {502}
        logs = nginx.logs()
    assert "GET 502" in logs
    assert SECRET not in logs + web.log


@pytest.mark.reference
def test_behind_nginx_a_stranger_cannot_lock_a_clerk_out_even_with_a_forged_header(web, tmp_path):
    stranger = "127.0.0.2"
    clerk = "127.0.0.3"
    with Nginx(tmp_path / "nginx", web.port) as nginx:

        def sign_in(client, password):
            return nginx.ask(
                "/login/",
                form={"username": "clerk", "password": password, "csrfmiddlewaretoken": TOKEN},
                client=client,
                Content_Type="application/x-www-form-urlencoded",
                Cookie=f"csrftoken={TOKEN}",
                Origin=f"https://{HOST}",
                X_Forwarded_For=clerk,
            )

        assert [sign_in(stranger, "mala") for _time in range(5)] == [200, 200, 200, 200, 429]
        assert (sign_in(clerk, PASSWORD), sign_in(stranger, PASSWORD)) == (302, 429)


@pytest.mark.long
def test_the_web_server_logs_a_malformed_request_without_its_link(web):
    for link in LINKS:
        with socket.create_connection(("127.0.0.1", web.port)) as connection:
            connection.sendall(f"GET {link}\r\n\r\n".encode())
            assert b" 400 " in connection.recv(100)
    until(lambda: web.log.count("Invalid request") == len(LINKS))
    assert SECRET not in web.log
