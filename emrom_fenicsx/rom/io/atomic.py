"""Writing a file so that no reader ever sees a part of it."""

import os
import uuid
from pathlib import Path

from ...errors import InputError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace a file in one step, so that it is whole whatever fails and however many ranks write it."""
    # A rename is atomic only within one file system, so the draft lies in the same folder.
    draft = Path(path).parent / f".{uuid.uuid4().hex}.part"
    try:
        file = draft.open("xb")
        try:
            with file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
