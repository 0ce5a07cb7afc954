"""Creates output files without ever costing the user one."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgstream.errors import EcgStreamError


def check_free(path: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    if path.is_dir():
        raise EcgStreamError(f"{path} is a folder; name a file in it")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise EcgStreamError(f"{path} is also an input; choose another name")
    if path.is_file() and not force:
        raise EcgStreamError(f"{path} exists; choose another name, or add --force to replace it")
    if not path.absolute().parent.is_dir():
        raise EcgStreamError(f"the folder {path.parent} does not exist; create it first")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that becomes ``path`` once it is whole. If writing fails, nothing changes."""
    if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
        yield path
        return
    target = path.resolve()
    scratch = target.with_name(f".{os.getpid()}.partial{path.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise EcgStreamError(
            f"cannot write {path}: {error.strerror}; choose another place"
        ) from error
    finally:
        scratch.unlink(missing_ok=True)
