"""A real PostgreSQL server of our own, on a socket in a temporary folder."""

import contextlib
import os
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg

from tests.support.needs import program


class Postgres:
    def __init__(self, folder):
        self._folder = folder
        self._control = program("pg_ctl", *Path("/usr/lib/postgresql").glob("*/bin"))
        self._user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
        if self._user:
            shutil.chown(folder, self._user)
        self._run("init", "-o", "--auth=trust --username=fielder --encoding=UTF8 --no-sync")

    def _run(self, *arguments):
        command = [self._control, "--silent", "--pgdata", f"{self._folder}/data", *arguments]
        subprocess.run(command, user=self._user, cwd=self._folder, check=True)

    def start(self):
        options = f"-c listen_addresses= -c fsync=off -k {self._folder}"
        self._run("start", "--log", f"{self._folder}/log", "-o", options)

    def stop(self):
        self._run("stop", "--mode", "immediate")

    def new_database(self):
        name = f"log_{uuid.uuid4().hex}"
        with psycopg.connect(
            host=self._folder, user="fielder", dbname="postgres", autocommit=True
        ) as admin:
            admin.execute(f"CREATE DATABASE {name}")
        return f"postgresql://fielder@/{name}?host={self._folder}"


@contextlib.contextmanager
def running_postgres():
    with tempfile.TemporaryDirectory() as folder:
        cluster = Postgres(folder)
        cluster.start()
        try:
            yield cluster
        finally:
            cluster.stop()
