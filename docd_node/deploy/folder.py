"""A deployment's folder. Writing it again replaces only what docd wrote, and keeps the keys."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from docd_node.deploy.keyring import KEYRING_FILE, Keyring
from docd_node.errors import InputError
from docd_node.files import write_atomically

MARK = "Written by docd"
"""Near the start of every file that may be replaced."""


def check_replaceable(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        file = folder / name
        if file.exists() and not (file.is_file() and _is_marked(file)):
            raise InputError(f"{file} was not written by this command: move it, or change --out")


def _is_marked(file: Path) -> bool:
    try:
        with file.open("rb") as stream:
            return MARK.encode() in stream.read(64)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None


def open_keyring(folder: Path, users: Iterable[Path], renew: bool) -> Keyring:
    """The folder's keyring or a new one. `users` are files made from it, should they exist."""
    file = folder / KEYRING_FILE
    if renew:
        return Keyring()
    if file.exists():
        return Keyring.read(file)
    if orphan := next((user for user in users if user.exists()), None):
        raise InputError(
            f"{orphan} holds keys from {file}, which is gone. Put it back, or pass --new-keys "
            "and give every daemon its new keys."
        )
    return Keyring()


def save_keyring(folder: Path, keyring: Keyring, secret_files: Iterable[str] = ()) -> None:
    """Store the keyring, and hide the secrets from git. Call before writing keys made from it."""
    ignore = folder / ".gitignore"
    lines = ignore.read_text("utf-8", "surrogateescape").splitlines() if ignore.is_file() else []
    wanted = (f"/{name}" for name in (KEYRING_FILE, *secret_files))
    if missing := [line for line in wanted if line not in lines]:
        write_atomically(ignore, "\n".join([*lines, *missing, ""]).encode(errors="surrogateescape"))
    write_files(folder, {KEYRING_FILE: keyring.to_json()}, secret=True)


def write_files(folder: Path, files: Mapping[str, str], *, secret: bool = False) -> list[str]:
    """Write the files that are new or different, and return their names."""
    changed = [
        name
        for name, text in files.items()
        if not (folder / name).is_file() or (folder / name).read_bytes() != text.encode()
    ]
    for name in changed:
        write_atomically(folder / name, files[name], 0o600 if secret else 0o644)
    return changed
