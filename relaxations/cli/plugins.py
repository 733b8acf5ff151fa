"""`--plugin`: the one place that runs a user's file."""

import runpy
import sys
import traceback
from pathlib import Path

import relaxations as rx


def load_plugins(paths: list[Path] | None) -> list[Path] | None:
    for path in paths or []:
        _load(path.expanduser())
    return paths


def _load(path: Path) -> None:
    """Run the file as a module that cannot be imported, so that workers get its code itself."""
    if not path.is_file():
        raise rx.OptionError(f"the plugin {path} is not a file")
    file = str(path.resolve())
    sys.path.append(str(Path(file).parent))  # it may import its neighbours
    try:
        runpy.run_path(file, run_name="relaxations_plugin")
    except (Exception, SystemExit) as error:
        lines = [
            at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == file
        ]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise rx.OptionError(f"the plugin {place}: {type(error).__name__}: {error}") from None
