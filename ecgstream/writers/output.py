"""Creates output files without ever costing the user one."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgstream.errors import EcgStreamError
from ecgstream.readers.wfdb_header import find_header, read_header


def check_free(path: Path, force: bool, inputs: Iterable[Path | None] = ()) -> None:
    if path.is_dir():
        raise EcgStreamError(f"{path} is a folder; name a file in it")
    read = [file for given in filter(None, inputs) for file in _files_of(given)]
    if path.exists() and any(file.exists() and path.samefile(file) for file in read):
        raise EcgStreamError(f"{path} is also an input; choose another name")
    if path.is_file() and path.stat().st_size and not force:
        raise EcgStreamError(f"{path} exists; choose another name, or add --force to replace it")
    if not path.absolute().parent.is_dir():
        raise EcgStreamError(f"the folder {path.parent} does not exist; create it first")


def check_distinct(*paths: Path | None) -> None:
    names = [path.resolve() for path in paths if path]
    if twice := [name for name in names if names.count(name) > 1]:
        raise EcgStreamError(f"two results would both be named {twice[0].name}; rename one")


def _files_of(given: Path) -> list[Path]:
    """A WFDB record is more than the one file that names it."""
    header = find_header(given)
    if not header:
        return [given]
    return [given, header, *(header.parent / name for name in read_header(header).files)]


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
