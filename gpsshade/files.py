"""Files as people have them: packed, and in whichever encoding their editor chose."""

import codecs
import gzip
import hashlib
import io
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from gpsshade.errors import InputError

MAX_UNPACKED_BYTES = 1 << 30
MAX_NESTING = 4

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return _bounded(file.read(MAX_UNPACKED_BYTES + 1), path.name)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """A folder to write to, whose files move into `folder` only if all goes well."""
    made = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".gpsshade-", dir=folder) as scratch:
            yield Path(scratch)
            for fresh in [path for path in Path(scratch).rglob("*") if path.is_file()]:
                target = folder / fresh.relative_to(scratch)
                target.parent.mkdir(exist_ok=True)
                fresh.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Choose another place."
        ) from None
    finally:
        if made:
            with suppress(OSError):
                folder.rmdir()  # only if it has stayed empty


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only if all goes well."""
    with filling(path.parent) as scratch:
        yield scratch / path.name


def write_private(path: Path, text: str) -> None:
    """Write a file that only its owner can read."""
    with replacing(path) as fresh:
        fresh.touch(0o600)
        fresh.write_text(text, encoding="utf-8", errors="surrogateescape")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def encoding_of(data: bytes) -> str:
    """By a byte-order mark, else by UTF-16's zero bytes, else UTF-8 if valid, else Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) // 3 and not head[1 - offset :: 2].count(0):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)  # may end inside a character
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes) -> str:
    """Text with plain newlines and no byte-order mark."""
    text = data.decode(encoding_of(data), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def is_clutter(member: str) -> bool:
    """What macOS and Windows add to a folder or a zip on their own."""
    path = PurePosixPath(member)
    return "__MACOSX" in path.parts or path.name.startswith(".") or path.name == "Thumbs.db"


def unpack(name: str, data: bytes, depth: int = 0) -> Iterator[tuple[str, bytes]]:
    """The named contents of a gzip, .Z or zip file, told by content; any other file as it is."""
    if not data.startswith((b"\x1f\x8b", b"\x1f\x9d", b"PK\x03\x04")):
        yield name, data
        return
    if depth == MAX_NESTING:
        raise InputError(f"{name} is packed more than {MAX_NESTING} deep. Unpack it first.")
    try:
        members = list(_members(name, data))
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{name} cannot be unpacked ({error}). Get the file again.") from None
    for member, content in members:
        yield from unpack(member, content, depth + 1)


def _members(name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [e for e in archive.infolist() if not (e.is_dir() or is_clutter(e.filename))]
            _check_size(sum(entry.file_size for entry in entries), name)
            for entry in entries:
                yield PurePosixPath(entry.filename).name, archive.read(entry)
        return
    inner = name.rsplit(".", 1)[0] if name.lower().endswith((".gz", ".z")) else name
    if data.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(data)) as file:
            yield inner, _bounded(file.read(MAX_UNPACKED_BYTES + 1), name)
    else:
        import ncompress

        yield inner, _bounded(ncompress.decompress(data), name)


def _bounded(data: bytes, name: str) -> bytes:
    _check_size(len(data), name)
    return data


def _check_size(size_bytes: int, name: str) -> None:
    if size_bytes > MAX_UNPACKED_BYTES:
        raise InputError(f"{name} holds more than {MAX_UNPACKED_BYTES >> 20} MB. Split it.")


def existing(name_or_file: str) -> Path | None:
    """The path, if there is one of that name."""
    return Path(name_or_file) if os.path.exists(name_or_file) else None  # noqa: PTH110 (never raises)
