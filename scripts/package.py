"""Builds the ZIP that QGIS installs, and checks it as the official plugin repository does."""

from __future__ import annotations

import argparse
import configparser
import io
import subprocess
import sys
import zipfile
from pathlib import Path

from roofsmith.scripts.manual_html import manual_files

ROOT = Path(__file__).resolve().parents[1]
COMMAND_LINE = ("cli.py", "console")  # which QGIS never loads
CONTACTS = {
    "email": "the maintainer's e-mail address",
    "repository": "the URL of the source code",
    "tracker": "the URL for reports of bugs",
    "homepage": "the URL of the manual",
}
LARGEST = 25_000_000  # bytes; the repository's limit


def shipped_files() -> list[Path]:
    """The modules in the root, and every package whole, so that new files need no listing."""
    found = [*ROOT.glob("*.py"), ROOT / "LICENSE"]
    for marker in ROOT.glob("*/__init__.py"):
        found += [path for path in marker.parent.rglob("*") if path.is_file()]
    return sorted(path for path in found if _is_shipped(path.relative_to(ROOT).parts))


def _is_shipped(parts: tuple[str, ...]) -> bool:
    is_litter = any(part.startswith((".", "__pycache__")) or part.endswith("~") for part in parts)
    return not is_litter and parts[0] not in COMMAND_LINE


def read_metadata(contacts: dict[str, str]) -> configparser.ConfigParser:
    metadata = configparser.ConfigParser()
    metadata.optionxform = str  # type: ignore[assignment,method-assign]  # keeps the capitals
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    metadata["general"].update({key: text.replace("%", "%%") for key, text in contacts.items()})
    return metadata


def passes_bandit(files: list[Path]) -> bool:
    modules = [str(path) for path in files if path.suffix == ".py"]
    return subprocess.run([sys.executable, "-m", "bandit", "--quiet", *modules]).returncode == 0


def zipped(files: list[Path], metadata: configparser.ConfigParser) -> bytes:
    """The ZIP of these files and the manual.

    The same sources give the same bytes: no entry has its file's date or permissions.
    """
    metadata.write(text := io.StringIO(), space_around_delimiters=False)
    contents = {path.relative_to(ROOT).as_posix(): path.read_bytes() for path in files}
    contents["metadata.txt"] = text.getvalue().encode()
    contents.update(manual_files())
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in sorted(contents.items()):
            entry = zipfile.ZipInfo(f"roofsmith/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/package", description=__doc__)
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="the folder for it")
    for key, meaning in CONTACTS.items():
        parser.add_argument(f"--{key}", help=meaning)
    return parser.parse_args()


def main() -> None:
    arguments, files = parse_arguments(), shipped_files()
    metadata = read_metadata({key: text for key in CONTACTS if (text := getattr(arguments, key))})
    if not passes_bandit(files):
        sys.exit("The plugin repository would block what Bandit found. No ZIP was written.")
    if len(content := zipped(files, metadata)) > LARGEST:
        sys.exit(f"The ZIP has {len(content):,} bytes, and the repository takes {LARGEST:,}.")
    arguments.output.mkdir(parents=True, exist_ok=True)
    target = arguments.output / f"roofsmith-{metadata['general']['version']}.zip"
    target.write_bytes(content)
    print(target)
    if absent := ", ".join(f"--{key}" for key in CONTACTS if key not in metadata["general"]):
        print(f"QGIS installs it, but the official repository requires {absent}.", file=sys.stderr)


if __name__ == "__main__":
    main()
