import json
import os
import re
import shlex
import shutil
import signal
import subprocess
from functools import cache

import pytest
from hypothesis import HealthCheck, settings

from gausspath.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A shell's background jobs ignore it, and a test that waits for it would never end."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def account_of():
    """The derivation and verdict of an equation, computed once for all tests."""
    from derivations import equation

    return cache(lambda number: equation(number).alone())


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run the command line in an empty directory; returns status, output and error output."""
    monkeypatch.chdir(tmp_path)

    def run_command(arguments):
        monkeypatch.setattr("sys.argv", ["gausspath", *shlex.split(arguments, comments=True)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run_command


@pytest.fixture
def program():
    """Find a program that CI must have, and that a developer may lack."""

    def find(name):
        path = shutil.which(name)
        if path is None and not os.environ.get("CI"):
            pytest.skip(f"{name} is not installed")
        assert path, f"CI needs {name}"
        return path

    return find


@pytest.fixture
def inspect_page(program, tmp_path):
    """Open a page in a browser, with a script added that leaves JSON in the title."""

    def inspect(page, script):
        html = page.read_text(encoding="utf-8")
        assert not re.search(r"https?:|//\w+\.\w+/", html)
        page.write_text(html.replace("</body>", f"{script}</body>"), encoding="utf-8")
        flags = "headless disable-gpu no-first-run disable-background-networking disable-sync"
        flags += " dump-dom disable-quic disable-component-update window-size=1200,900"
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            flags += " no-sandbox"
        command = [program("chromium"), *(f"--{flag}" for flag in flags.split())]
        command += [f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
        return json.loads(re.search(r"<title>(.*?)</title>", done.stdout)[1])

    return inspect
