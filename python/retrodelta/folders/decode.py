"""Applies a folder patch. New is built beside its destination, checked, and only then given its name."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

from retrodelta import formats
from retrodelta.errors import AlreadyPatchedError, Error, PatchError, WrongOldError
from retrodelta.files import read_file, temporary_beside
from retrodelta.folders.container import Change, Contents, read_contents
from retrodelta.folders.tree import Entry, Name, Tree, hash_of, hasher, path_of, read_tree
from retrodelta.formats.options import ApplyOptions, part


def apply(
    old: Path,
    patch: BinaryIO,
    destination: Path | None,
    options: ApplyOptions,
    progress: Callable[[float], None],
) -> Tree:
    """With no destination, it only checks. One that exists is replaced."""
    contents = read_contents(patch)
    before = read_tree(old, part(progress, 0, 0.3))
    _check_old(before, contents)
    plan = _plan(before, contents)
    for change in contents.changes:
        options.check_size(change.size)
    options.check_size(
        sum(change.size for change in plan.values()) - sum(entry.size for entry in before.values())
    )
    after: Tree = {}
    with _building(destination) if destination else nullcontext() as folder:
        # Links come last, so that nothing can be written through one.
        for number, change in enumerate(sorted(plan.values(), key=lambda it: (it.kind == "link", it.name))):
            progress(0.3 + 0.7 * number / len(plan))
            data = _data(change, old, patch, contents.format)
            after[change.name] = _made(change, data, folder and path_of(folder, change.name))
        if hash_of(after) != contents.new_hash:
            raise PatchError("the result fails its check: the patch is damaged, or old changed meanwhile")
    return after


def _check_old(tree: Tree, contents: Contents) -> None:
    found = hash_of(tree)
    if found == contents.old_hash:
        return
    if found == contents.new_hash:
        raise AlreadyPatchedError("already patched: this is the folder that the patch produces")
    for change in contents.changes:
        name = change.name if change.kind == "deleted" else change.source if change.source_hash else None
        if name and (name not in tree or not tree[name].content.startswith(change.source_hash)):
            raise WrongOldError(
                f"wrong old folder: {os.fsdecode(name)} {'differs' if name in tree else 'is missing'}"
            )
    if len(tree) != contents.old_entries:
        raise WrongOldError(
            f"wrong old folder: it has {len(tree)} entries, and the patch is for {contents.old_entries}"
        )
    raise WrongOldError("wrong old folder: something differs that the patch leaves alone or deletes")


def _plan(tree: Tree, contents: Contents) -> dict[Name, Change]:
    """Every entry of new. All lie in folders that are entries too, and all files come from old's own."""
    plan = {
        name: Change("file", name, name, size=entry.size)
        if entry.is_file
        else Change(entry.kind, name, entry.content)
        for name, entry in tree.items()
    }
    plan |= {change.name: change for change in contents.changes}
    plan = {name: change for name, change in plan.items() if change.kind != "deleted"}
    for name, change in plan.items():
        parent = name.rpartition(b"/")[0]
        if parent and (parent not in plan or plan[parent].kind != "folder"):
            raise PatchError(f"the patch puts {os.fsdecode(name)} in what is no folder")
        if change.kind != "link" and change.source and not tree.get(change.source, Entry("folder")).is_file:
            raise PatchError(f"the patch takes {os.fsdecode(name)} from what is no file of old")
    return plan


def _data(change: Change, old: Path, patch: BinaryIO, format: str) -> bytes:
    if change.kind in ("folder", "link"):
        return change.source
    data = read_file(path_of(old, change.source)) if change.source else b""
    try:
        if change.patch_size:
            data = formats.by_name(format).apply(
                data, patch.read(change.patch_size), ApplyOptions(change.size)
            )
        if len(data) != change.size:
            raise PatchError("it has the wrong size")
    except PatchError as error:
        raise PatchError(f"the patch is damaged: {os.fsdecode(change.name)}: {error.cause}") from None
    return data


def _made(change: Change, data: bytes, path: Path | None) -> Entry:
    if change.kind == "folder":
        if path:
            path.mkdir()
        return Entry("folder")
    if change.kind == "link":
        if path:
            os.symlink(data, path)  # noqa: PTH211 - pathlib would tidy the target
        return Entry("link", data)
    if path:
        mode = 0o777 if change.kind == "executable" else 0o666
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
    return Entry("file", hasher(data).digest(), len(data))


@contextmanager
def _building(destination: Path) -> Iterator[Path]:
    target = destination.resolve()
    fresh, former = temporary_beside(target), temporary_beside(target)
    try:
        fresh.mkdir()
        yield fresh
        if target.exists():
            shutil.copymode(target, fresh)
            target.rename(former)
        fresh.rename(target)
    except OSError as error:
        raise Error(f"{destination}: {error.strerror}") from None
    finally:
        if former.exists() and not target.exists():
            former.rename(target)
        for leftover in fresh, former:
            shutil.rmtree(leftover, ignore_errors=True)
