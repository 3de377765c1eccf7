"""docs/production.md as a program: its files are written and its commands run, under a throw-away root.

The user `atr` is `nobody`. Four things are stood in for: useradd, the installation by pip, and systemd's
systemctl and systemd-run, which here start a unit's commands with its user and environment and no sandbox.
"""

import os
import pwd
import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

from tests.operations.cluster import PASSWORD
from tests.support.installation import ROOT, Installation, Process, free_port

USER = pwd.getpwnam("nobody")
FOLDERS = ["etc/systemd/system", "opt", "root", "usr/local/bin", "var/lib", "var/backups"]
BLOCK = re.compile(r"(?:^`(?P<path>/[^`]+)`[^\n]*:\n\n)?^```(?P<kind>\w+)\n(?P<text>.*?)^```", re.M | re.S)


class Machine:
    def __init__(self, root, cluster):
        self.root = root
        self.cluster = cluster
        self.database = root.name.replace("-", "_")
        self.units = root / "etc/systemd/system"
        self.data = root / "var/lib/atr-portal"
        self.settings = root / "etc/atr-portal.env"
        self.services = {}
        root.chmod(0o755)
        for folder in FOLDERS:
            (root / folder).mkdir(parents=True)
        (root / "root").chmod(0o700)
        tested = Installation(root)._options({})["env"]
        self.environment = {name: tested[name] for name in ("PYTHONPATH", "ATR_TEST_CLOCK_OFFSET")} | {
            "PATH": f"{root}/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
            "HOME": str(root / "root"),
            "LANG": "C.UTF-8",
            "PYTHONDONTWRITEBYTECODE": "1",
            "ATR_ENV_FILE": str(self.settings),
        }

    def blocks(self, heading):
        """Those of a section, down to the next heading of any level."""
        page = (ROOT / "docs" / "production.md").read_text()
        section = re.split(r"^#+ ", re.split(rf"^#+ {heading}\n", page, flags=re.M)[1], flags=re.M)[0]
        section = re.sub(r"/(etc|opt|root|usr/local|var)/", rf"{self.root}/\1/", section)
        # Only a password's characters that the page names are encoded.
        password = quote(PASSWORD, safe="$&;'\"`*!()")
        address = f"{self.database}:{password}@127.0.0.1:{self.cluster.port}/{self.database}"
        section = section.replace("atr:PASSWORD@127.0.0.1/atr", address)
        section = section.replace("smtp+tls://USER:PASSWORD@mail.example.com:587", "memorymail://")
        section = section.replace("-o atr -g atr", f"-o {USER.pw_uid} -g {USER.pw_gid}")
        section = re.sub(r"(User=|--uid=|chown -R )atr", rf"\1{USER.pw_name}", section)
        found = list(BLOCK.finditer(section))
        assert found
        return found

    def follow(self, *headings):
        for heading in headings:
            for block in self.blocks(heading):
                self.do(block)

    def do(self, block):
        if block["path"]:
            Path(block["path"]).write_text(block["text"])
            return
        assert block["kind"] == "sh"
        for line in block["text"].replace("\\\n", "").splitlines():
            match shlex.split(line):
                case ["useradd", *_]:
                    continue
                case ["python3", "-m", "venv", folder]:
                    Path(folder, "bin").mkdir(parents=True)
                case [pip, "install", *_]:
                    program = Path(pip).with_name("atr-portal")
                    program.write_text(f"#!{sys.executable}\nfrom portal.cli import main\nmain()\n")
                    program.chmod(0o755)
                case ["sudo", "-u", "postgres", *_]:
                    self._administer_postgresql(line)
                case ["systemctl", verb, *units]:
                    self._systemctl(verb, [unit for unit in units if unit != "--now"])
                case ["systemd-run", "--wait", "--pipe", user, "-p", setting, *command]:
                    self._finish(self._start(command, f"User={user.removeprefix('--uid=')}\n{setting}"))
                case _:
                    self.shell(line)

    def shell(self, line, typed=""):
        result = subprocess.run(
            ["sh", "-c", line],
            cwd=self.root,
            env=self.environment,
            input=typed,
            capture_output=True,
            text=True,
            start_new_session=True,  # with no terminal, a password is asked on standard input
        )
        assert result.returncode == 0, f"{line}\n{result.stderr}"
        return result.stdout

    def _administer_postgresql(self, line):
        line = re.sub(r"\batr\b", self.database, line)
        self.shell(f"{line} --host {self.cluster.folder} --port {self.cluster.port}", f"{PASSWORD}\n" * 2)

    def _systemctl(self, verb, units):
        assert verb in ("daemon-reload", "enable", "start", "stop")
        for unit in units:
            if verb == "stop":
                self.services[unit].terminate()
                self.services.pop(unit).wait()
            elif unit.endswith(".timer"):
                assert (self.units / unit).exists() and (self.units / unit).with_suffix(".service").exists()
            else:
                self._start_unit(unit)

    def _start_unit(self, unit):
        name, at, instance = unit.removesuffix(".service").partition("@")
        paths = [self.units / f"{name}{at}.service", *self.units.glob("atr-.service.d/*.conf")]
        text = "".join(path.read_text() for path in paths).replace("%i", instance)
        for command in map(shlex.split, re.findall(r"^ExecStart=(.*)", text, re.M)):
            if "Type=oneshot" in text:
                self._finish(self._start(command, text))
                continue
            self.port = free_port() if instance == "web" else self.port
            self.services[unit] = self._start([*command, f"--bind=127.0.0.1:{self.port}"], text)

    def _start(self, command, unit):
        directives = dict(re.findall(r"^(\w+)=(.*)", unit, re.M))
        variables = dict(re.findall(r"^(\w+)=(.*)", Path(directives["EnvironmentFile"]).read_text(), re.M))
        account = pwd.getpwnam(directives["User"])
        # It may read, but not write, anywhere: Python and the checkout may be in root's home.
        identity = [f"--reuid={account.pw_uid}", f"--regid={account.pw_gid}", "--clear-groups"]
        reading = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
        environment = self.environment | {"HOME": str(self.data)} | variables
        return Process(["setpriv", *identity, *reading, *command], env=environment, cwd=os.sep)

    def _finish(self, process):
        assert process.wait() == 0, process.log

    def switch_off(self):
        for process in self.services.values():
            process.crash()
            print(process.log)
