"""A child that puts the desktop's routing back if its parent dies without doing so."""

from ...core.children import Link, Message, serve
from .desktop import put_back_for

GRACE_SECONDS = 60


def restore(link: Link, request: Message) -> None:
    list(link)  # This ends when the parent has gone.
    put_back_for(request["owner"], request["chosen"])


if __name__ == "__main__":
    serve(restore, GRACE_SECONDS)
