"""Outside programs. A test that needs one which is absent or does not work skips, and says why."""

import os
import shutil
import subprocess
from functools import cache

import pytest

#: For each program: the Debian package, and harmless commands of which one must work.
_PROGRAMS = {
    "chromium": ("chromium", ["chromium --version", "chromium-browser --version"]),
    "compose": ("docker-compose", ["docker-compose version", "docker compose version"]),
    "influxd": ("influxdb", ["influxd version"]),
    "mosquitto": ("mosquitto", ["mosquitto -h"]),
    "mosquitto_passwd": ("mosquitto", ["mosquitto_passwd -h"]),
    "openssl": ("openssl", ["openssl version"]),
    "pdftotext": ("poppler-utils", ["pdftotext -v"]),
    "systemd-analyze": ("systemd", ["systemd-analyze --version"]),
    "victoria-metrics": ("victoria-metrics", ["victoria-metrics -version"]),
}
#: Mosquitto's programs exit with an error after printing their help.
_SHOWS_HELP = b"Usage: mosquitto"
_TESTED_INFLUXDB = b"InfluxDB v1."


def _works(name, command):
    try:
        answer = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return False
    if name == "influxd":  # later versions take other settings
        return answer.stdout.startswith(_TESTED_INFLUXDB)
    return answer.returncode == 0 or _SHOWS_HELP in answer.stdout + answer.stderr


@cache
def _find(name, search_path):
    for probe in _PROGRAMS[name][1]:
        program, *subcommand, argument = probe.split()
        found = shutil.which(program, path=search_path)
        if found and _works(name, [found, *subcommand, argument]):
            return found, *subcommand
    return None


def search_path():
    """Debian puts servers in an `sbin` beside `bin`, which is not on a user's path."""
    folders = os.environ["PATH"].split(os.pathsep)
    servers = [
        os.path.join(os.path.dirname(folder), "sbin")
        for folder in folders
        if os.path.basename(folder) == "bin"
    ]
    return os.pathsep.join(folders + servers)


def require(name):
    """The words that start a program."""
    if (command := _find(name, search_path())) is None:
        package, probes = _PROGRAMS[name]
        pytest.skip(f"needs a working `{probes[0].split()[0]}`, such as Debian's package {package} has")
    return list(command)
