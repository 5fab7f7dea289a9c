"""The secret that a page must give. It lasts, so that a bookmark or a tablet still works after a restart."""

import re
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

from ..core.atomic import atomic_path
from ..core.locks import locked

LETTERS = "abcdefghijkmnpqrstuvwxyz23456789"
LOCK_SECONDS = 2


def new_token() -> str:
    """Returns a token of 60 bits that is easy to type: no capitals, and no letters that look like digits."""
    return "-".join("".join(secrets.choice(LETTERS) for _ in range(4)) for _ in range(3))


def lasting_token(notify: Callable[[str], None]) -> str:
    """Returns the user's token, which is made on first use. If it cannot be stored, it lasts for this run."""
    folder = user_data_path("rt-hpss", appauthor=False) / "console"
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)
        with locked(folder / ".lock", LOCK_SECONDS):  # Two sets that start together must agree on it.
            return _stored(folder / "token")
    except OSError as error:
        notify(f"the console's address will change at the next start ({error.strerror}); check {folder}")
        return new_token()


def _stored(path: Path) -> str:
    with suppress(FileNotFoundError):
        token = path.read_text("ascii", "replace").strip()
        if re.fullmatch(rf"[{LETTERS}]{{4}}(-[{LETTERS}]{{4}}){{2}}", token):
            return token
    with atomic_path(path) as partial:
        partial.chmod(0o600)
        partial.write_text(f"{(token := new_token())}\n")
    return token
