"""From a path in the settings to the files that it stands for."""

import glob
from pathlib import Path

from oi_core.base.errors import OicycleError

_UNFINISHED_ENDINGS = (".part", ".tmp", ".crdownload", "~")


def fixed_folder(pattern: Path) -> Path:
    """The nearest folder that exists above a file, a folder or a glob."""
    return next(parent for parent in pattern.parents if parent.is_dir())


def find_files(pattern: Path) -> list[Path]:
    """A file, the files below a folder, or a glob's matches; not hidden or unfinished ones."""
    if pattern.is_file():
        return [pattern]
    if pattern.is_dir():
        return _matching_files(pattern, Path("**"))
    if glob.has_magic(str(pattern)):
        folder = fixed_folder(pattern)
        return _matching_files(folder, pattern.relative_to(folder))
    raise OicycleError(f"{pattern}: there is no such observation file or folder")


def _matching_files(folder: Path, pattern: Path) -> list[Path]:
    # Unlike Path.glob, this leaves out hidden files.
    names = glob.glob(str(pattern), root_dir=folder, recursive=True)  # noqa: PTH207
    paths = [folder / name for name in sorted(names) if not name.endswith(_UNFINISHED_ENDINGS)]
    return [path for path in paths if path.is_file()]
