"""Output files that replace the earlier ones whole and together, or not at all."""

from __future__ import annotations

import errno
import glob
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from ..errors import InputError

# Statistics, overviews, journals and indexes of an old file would be taken for the new one's.
_SIDECARS_OF_NAME = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
_SIDECARS_OF_STEM = {".shp": (".prj", ".qix", ".sbn", ".sbx", ".cpg"), ".csv": (".csvt",)}


@dataclass(frozen=True)
class Location:
    """A file or folder, or one layer or sheet of a file."""

    path: Path
    layer: str = ""

    @classmethod
    def parse(cls, text: str) -> Location:
        """From `FILE` or `FILE|layername=LAYER`."""
        file, _, layer = text.partition("|layername=")
        return cls(Path(file), layer)

    def __str__(self) -> str:
        return f"{self.path}|layername={self.layer}" if self.layer else str(self.path)

    def overlaps(self, other: Location) -> bool:
        if self.layer and other.layer and self.layer.lower() != other.layer.lower():
            return False
        try:
            return self.path.samefile(other.path)
        except OSError:
            return self.path.resolve() == other.path.resolve()


def check_output(
    output: Location, inputs: Iterable[Location], is_folder: bool = False, in_place: bool = False
) -> None:
    """Refuse an output that would replace an input or cannot be written. Nothing is left behind.

    A database that is updated `in_place` may be open.
    """
    path = output.path
    if os.path.exists(path):
        if any(map(output.overlaps, inputs)):
            raise InputError(
                "{path} is an input of this run, and an output would replace it. "
                "Write the output elsewhere.",
                path=output,
            )
        if path.is_dir() != is_folder:
            raise InputError(
                "{path} cannot be written: a file and a folder cannot share a name. "
                "Write the output elsewhere.",
                path=path,
            )
        if not (is_folder or in_place):
            _check_replaceable(path)
    folders = (path, *path.parents) if is_folder else path.parents
    # A trial, because on Windows `os.access` ignores access control lists.
    with writing(path):
        _hidden_folder(next(filter(os.path.lexists, folders), path)).rmdir()


def _check_replaceable(path: Path) -> None:
    """Windows refuses to move an open file, even onto itself. Elsewhere that does nothing."""
    parts = map(path.with_suffix, (".dbf", ".shx") if path.suffix.lower() == ".shp" else ())
    for file in filter(os.path.isfile, (path, *parts, *_sidecars(path))):
        try:
            os.replace(file, file)
            if sys.platform == "win32" and not os.access(file, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        except OSError as error:
            raise InputError(
                "{path} cannot be written: {reason}. If it is loaded in QGIS or open in another "
                "program, close it there. Otherwise write the output elsewhere.",
                path=file,
                reason=str(error.strerror or error).rstrip("."),
            ) from error


class Staging:
    """Files are written to hidden folders, and moved into place when all are complete.

    The hidden folders lie beside the targets, or all in `root`. With a `root`, those that a killed
    run of the same `owner` left there are deleted.
    """

    def __init__(self, root: Path | None = None, owner: str = "") -> None:
        self._root, self._owner = root, owner
        # The hidden folder for each folder of targets.
        self._hidden: dict[Path, Path] = {}
        self._obsolete: list[Path] = []
        for abandoned in root.glob(f".slopezone-{glob.escape(owner)}-*") if root else ():
            shutil.rmtree(abandoned, ignore_errors=True)

    def path(self, target: Path) -> Path:
        """Where to write `target`. Whatever a writer puts beside it is moved with it."""
        self._obsolete += _sidecars(target)
        return self._hidden_for(target) / "new" / target.name

    def remove(self, target: Path) -> None:
        """Delete an earlier output, when the new ones are published."""
        self._obsolete += [*_sidecars(target), target]

    @contextmanager
    def published(self) -> Iterator[None]:
        """Move every file into place. If that or the block fails, the old files are restored.

        The staged files must be closed, since Windows cannot move an open file.
        """
        staged = {
            folder / file.name: file
            for folder, hidden in self._hidden.items()
            for file in sorted((hidden / "new").iterdir())
        }
        for target, file in staged.items():
            with writing(target), file.open("rb+") as stream:
                os.fsync(stream.fileno())
        obsolete = [path for path in self._obsolete if path not in staged and os.path.isfile(path)]
        backups: dict[Path, Path | None] = {}
        try:
            for target in dict.fromkeys([*obsolete, *staged]):
                with writing(target):
                    backup = self._hidden_for(target) / "old" / target.name
                    exists = os.path.lexists(target) and not target.is_dir()
                    backups[target] = backup if exists else None
                    if target in staged:
                        if exists:
                            _back_up(target, backup)
                        target.parent.mkdir(exist_ok=True)
                        os.replace(staged[target], target)
                    else:
                        os.replace(target, backup)
            yield
        except BaseException:
            for target, previous in reversed(backups.items()):
                with suppress(OSError):
                    if previous:
                        os.replace(previous, target)
                    else:
                        target.unlink()
            raise

    def publish(self) -> None:
        with self.published():
            pass

    def close(self) -> None:
        for hidden in self._hidden.values():
            shutil.rmtree(hidden, ignore_errors=True)

    def _hidden_for(self, target: Path) -> Path:
        if target.parent not in self._hidden:
            root = self._root or target.parent
            root.mkdir(parents=True, exist_ok=True)
            hidden = self._hidden[target.parent] = _hidden_folder(root, self._owner)
            (hidden / "new").mkdir()
            (hidden / "old").mkdir()
        return self._hidden[target.parent]


def replace_file(path: Path, content: bytes) -> None:
    with closing(Staging()) as staging, writing(path):
        staging.path(path).write_bytes(content)
        staging.publish()


@contextmanager
def writing(target: object, errors: tuple[type[Exception], ...] = (OSError,)) -> Iterator[None]:
    """Turn any of `errors` into a message that names `target`."""
    try:
        yield
    except errors as error:
        raise InputError(
            "{path} cannot be written: {reason}. Check that the folder is writable, that the disk "
            "has room and that no program holds the file open.",
            path=target,
            reason=str(getattr(error, "strerror", None) or error.__cause__ or error).rstrip("."),
        ) from error


def _hidden_folder(parent: Path, owner: str = "") -> Path:
    """Not `tempfile`'s: on Windows, files moved out of that stay readable by their owner alone."""
    folder = parent / f".slopezone-{owner}-{uuid4().hex[:12]}"
    folder.mkdir()
    return folder


def _sidecars(path: Path) -> list[Path]:
    of_stem = map(path.with_suffix, _SIDECARS_OF_STEM.get(path.suffix.lower(), ()))
    return [*(path.with_name(path.name + ending) for ending in _SIDECARS_OF_NAME), *of_stem]


def _back_up(target: Path, backup: Path) -> None:
    """By a hard link where the file system has them, so that `target` is never missing."""
    try:
        os.link(target, backup)
    except OSError:
        os.replace(target, backup)
