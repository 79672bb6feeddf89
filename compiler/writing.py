"""The one place where files are written: all of them or none, and never over an input."""

from __future__ import annotations

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from firmgrid.dsl import mistake


def refuse_inputs(paths: Collection[Path], inputs: Collection[Path]) -> None:
    """Links and case-blind disks give one file many names, so files are compared, not their paths."""
    for path in paths:
        for source in inputs:
            with suppress(OSError):
                if path.samefile(source):
                    raise mistake(
                        "overwrites-input",
                        f"{path} is an input, and is not written over",
                        hint="choose another place",
                    )


def write_files(files: Mapping[Path, bytes], inputs: Collection[Path]) -> None:
    """Each file is written in full beside its place, and only then are all moved in. Raises SpecError."""
    refuse_inputs(files, inputs)
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, data in files.items():
            target = Path(os.path.realpath(path))
            if target.exists() and not target.is_file():
                raise OSError(0, "it is not a plain file")
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = draft = target.with_name(f".firmgrid-{uuid.uuid4().hex}.part")
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        with _uninterrupted():
            for path, draft in staged.items():
                draft.replace(path)
    except OSError as error:
        raise mistake("cannot-write", f"cannot write {path}: {error.strerror or error}") from None
    finally:
        for draft in staged.values():
            with suppress(OSError):
                draft.unlink()


def write_new_files(files: Mapping[Path, bytes], inputs: Collection[Path], force: bool) -> None:
    """For files that the user goes on to edit: one that is there and differs is kept, unless forced."""
    refuse_inputs(files, inputs)
    for path, data in files.items() if not force else ():
        if path.is_file() and path.read_bytes() != data:
            raise mistake(
                "file-exists", f"{path} is there already", hint="choose another folder, or add --force"
            )
    write_files(files, inputs)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C between two moves would leave the files of two runs side by side. It takes effect after them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda n, _: caught.append(n))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
