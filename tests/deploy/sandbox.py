"""Containers without an engine: a Dockerfile's steps, then namespaces, a chroot and a user.

This machine's /usr and Python stand in for the base image.
"""

import contextlib
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import psutil
import pytest

from docd_node.errors import DocdError
from docd_node.launch.netns import Namespaces

BASE_PATH = "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"


def _obstacle():
    if os.geteuid():
        return "needs root"
    if missing := [tool for tool in ("unshare", "nsenter", "setpriv") if not shutil.which(tool)]:
        return f"needs {missing[0]}, from util-linux"
    try:
        Namespaces().close()
    except DocdError as error:
        return str(error)
    return ""


OBSTACLE = _obstacle()
needs_namespaces = pytest.mark.skipif(bool(OBSTACLE), reason=OBSTACLE)


def until(condition, timeout=180):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition was never met"
        time.sleep(0.05)
    return value


@dataclass
class Image:
    root: Path
    environment: dict = field(default_factory=lambda: {"PATH": BASE_PATH, "LANG": "C.UTF-8"})
    user: str = "0:0"
    entrypoint: list = field(default_factory=list)
    command: list = field(default_factory=list)

    @classmethod
    def build(cls, context, dockerfile, folder):
        text = (context / dockerfile).read_text().replace("\\\n", " ")
        stages = {}
        for line in text.splitlines():
            verb, _, rest = line.partition(" ")
            if verb == "FROM":
                assert re.fullmatch(r"python:3\.\d+-slim( AS \w+)?", rest)
                image = stages[rest.split()[-1]] = cls(folder / f"stage{len(stages)}")
                image.root.mkdir()
            elif verb not in ("", "#"):
                image._step(verb, rest, context, stages)
        image._add_base()
        return image

    def at(self, path):
        return self.root / str(path).lstrip("/")

    def _step(self, verb, rest, context, stages):
        if verb == "RUN":
            # pip runs outside the stage, where it has this machine's settings for the index.
            script = re.sub(r"(?<=\s)/", f"{self.root}/", rest)
            path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
            # The folders that ENV has put before the base image's are inside the stage.
            own = self.environment["PATH"].removesuffix(BASE_PATH)
            path = re.sub(r"(^|:)/", rf"\1{self.root}/", own) + path
            outer = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
            environment = {**outer, **self.environment, "PATH": path, "PYTHONPATH": ""}
            if "compileall" in script:
                # This machine's standard library is left as it is.
                environment["PYTHONPYCACHEPREFIX"] = str(self.at("/bytecode"))
            done = subprocess.run(
                script, shell=True, env=environment, cwd=self.root, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stdout + done.stderr
        elif verb == "COPY":
            self._copy(rest.split(), context, stages)
        elif verb == "ENV":
            name, value = rest.split("=")
            self.environment[name] = value.replace("$PATH", self.environment["PATH"])
        elif verb == "USER":
            self.user = rest
        elif verb == "ENTRYPOINT":
            self.entrypoint = json.loads(rest)
        elif verb == "CMD":
            self.command = json.loads(rest)
        else:
            assert verb == "EXPOSE", f"{verb} is not understood"

    def _copy(self, words, context, stages):
        *sources, target = words
        if sources[0].startswith("--from="):
            stage = stages[sources[0].removeprefix("--from=")]
            shutil.copytree(stage.at(sources[1]), self.at(target), symlinks=True)
            for script in self.at(target).glob("bin/*"):
                if script.is_file() and not script.is_symlink():
                    script.write_bytes(script.read_bytes().replace(bytes(stage.root), b""))
                elif script.is_symlink() and script.readlink().is_absolute():
                    real = script.resolve()
                    script.unlink()
                    script.symlink_to(real)
            return
        ignore = context / ".dockerignore"
        for source in sources:
            assert not ignore.exists() or f"!{source}" in ignore.read_text().splitlines()
            if (context / source).is_dir():
                skip = shutil.ignore_patterns("__pycache__")
                shutil.copytree(context / source, self.at(target), ignore=skip)
            else:
                self.at(target).mkdir(parents=True, exist_ok=True)
                shutil.copy(context / source, self.at(target))

    def _add_base(self):
        self.base = ["/usr", sys.base_prefix, "/dev/null", "/dev/urandom"]
        for name in ("/bin", "/sbin", "/lib", "/lib64"):
            if Path(name).is_symlink():
                self.at(name).symlink_to(Path(name).readlink())
            elif Path(name).is_dir():
                self.base.append(name)
        self.at("/etc").mkdir()
        # No name is ever asked of a DNS server.
        self.at("/etc/nsswitch.conf").write_text("hosts: files\n")


class Container:
    def __init__(self, name, process, folder):
        self.name, self._process, self._folder = name, process, folder

    @property
    def stdout(self):
        return (self._folder / "stdout").read_text()

    @property
    def stderr(self):
        return (self._folder / "stderr").read_text()

    @property
    def running(self):
        return self._process.poll() is None

    @property
    def pid(self):
        """Of its process 1, once that has left the host's file system."""

        def inside():
            assert self.running, self.stderr
            children = psutil.Process(self._process.pid).children()
            return children and not os.path.samefile(f"/proc/{children[0].pid}/root", "/")

        until(inside)
        return psutil.Process(self._process.pid).children()[0].pid

    def await_log(self, text):
        def logged():
            assert self.running, self.stderr
            return text in self.stderr

        until(logged)

    def execute(self, command):
        enter = ["nsenter", f"--target={self.pid}", "--mount", "--net", "--root", "--wd"]
        return subprocess.run([*enter, *command], capture_output=True, text=True, timeout=120)

    def wait(self):
        return self._process.wait(300)

    def signal(self, number=signal.SIGTERM):
        with contextlib.suppress(psutil.NoSuchProcess):
            for child in psutil.Process(self._process.pid).children() if self.running else ():
                child.send_signal(number)

    def remove(self):
        self.signal(signal.SIGKILL)
        self._process.kill()
        self._process.wait()


class Sandbox:
    """Hosts in network namespaces, one table of names for all, and containers on those hosts."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        self.network = Namespaces()
        self._names, self._containers = {}, []
        self.resolve({"localhost": "127.0.0.1"})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for container in self._containers:
            container.remove()
            # pytest shows this when the test has failed.
            print(f"--- {container.name}", *container.stderr.splitlines()[-6:], sep="\n")
        self.network.close()

    def address(self, host):
        return self.network.place(host).host

    def resolve(self, names):
        self._names |= names
        with (self.folder / "hosts").open("w") as table:
            table.writelines(f"{address} {name}\n" for name, address in self._names.items())

    def volume(self, name, image, target):
        """A new one takes the owner and mode of the image's folder, as Docker's does."""
        volume = self.folder / "volumes" / name
        if not volume.exists():
            volume.mkdir(parents=True)
            if image.at(target).is_dir():
                model = image.at(target).stat()
                os.chown(volume, model.st_uid, model.st_gid)
                volume.chmod(model.st_mode)
        return volume

    def run(
        self, image, host, command, *, environment=(), mounts=(), user=None, caps=(), workdir="/"
    ):
        """`mounts` are (source or None for a tmpfs, target, writable). All else is read-only.
        With no `host` there is no network."""
        steps = [["mount", "--bind", "-o", "ro", image.root, image.root]]
        base = [(Path(path), path, False) for path in image.base]
        for source, target, writable in [*base, (self.folder / "hosts", "/etc/hosts", 0), *mounts]:
            point = image.at(target)
            is_folder = source is None or source.is_dir()
            (point if is_folder else point.parent).mkdir(parents=True, exist_ok=True)
            if not is_folder:
                point.touch()
            how = ["--bind", source] if source else ["-t", "tmpfs", "tmpfs"]
            steps.append(["mount", "-o", "rw" if writable else "ro", *how, point])
        uid, gid = (user or image.user).split(":")
        kept = "".join(f",+{cap.lower()}" for cap in caps)
        variables = {**image.environment, **dict(environment)}
        steps.append(
            [
                *("exec", "chroot", image.root, "setpriv", f"--reuid={uid}", f"--regid={gid}"),
                *("--clear-groups", "--no-new-privs", "--pdeathsig=keep"),
                *(f"--bounding-set=-all{kept}", "env", "-i", f"--chdir={workdir}"),
                *(f"{name}={value}" for name, value in variables.items()),
                *command,
            ]
        )
        folder = self.folder / f"container{len(self._containers)}"
        folder.mkdir()
        script = folder / "start"
        script.write_text("\n".join(shlex.join(map(str, step)) for step in steps))
        enter = ["nsenter", f"--net={self.network.namespace(host)}"] if host else []
        unshare = ["unshare", "--mount", "--pid", "--kill-child", *([] if host else ["--net"])]
        with (folder / "stdout").open("w") as stdout, (folder / "stderr").open("w") as stderr:
            process = subprocess.Popen(
                [*enter, *unshare, "sh", "-e", script],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )
        self._containers.append(Container(host or command[0], process, folder))
        return self._containers[-1]
