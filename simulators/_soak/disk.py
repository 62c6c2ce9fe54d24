"""What a power cut, a full card and a failing card do to the journal's files."""

import resource
from pathlib import Path
from random import Random

from vanagent._journal.files import FILE_NAME

Image = tuple[bytes, bytes]  # The database and its write-ahead log.

_SECTOR, _PAGE = 512, 4096


def take_image(folder: Path) -> Image:
    wal = folder / f"{FILE_NAME}-wal"
    return (folder / FILE_NAME).read_bytes(), wal.read_bytes() if wal.exists() else b""


def put_image(folder: Path, image: Image) -> None:
    (folder / FILE_NAME).write_bytes(image[0])
    (folder / f"{FILE_NAME}-wal").write_bytes(image[1])
    (folder / f"{FILE_NAME}-shm").unlink(missing_ok=True)


def torn(before: Image, after: Image, random: Random) -> Image:
    """The files if power fails inside one commit: each sector not yet synced is written, or is not."""
    if before[0] != after[0]:  # The log was synced, and was being copied into the database.
        return _mixed(before[0], after[0], random), after[1]
    return before[0], _mixed(before[1], after[1], random)


def _mixed(old: bytes, new: bytes, random: Random) -> bytes:
    share, old = random.choice((0, 0.5, 0.95, 1)), old.ljust(len(new), b"\0")
    # One draw for the lot: the files' sizes vary with the boot ids, and must not shift later draws.
    sectors = Random(random.random())
    return b"".join(
        (new if sectors.random() < share else old)[at : at + _SECTOR] for at in range(0, len(new), _SECTOR)
    )


def damage(folder: Path, random: Random) -> None:
    """Call it with the journal closed."""
    path, how, where = folder / FILE_NAME, random.choice(("header", "page", "page", "cut")), random.random()
    data = bytearray(path.read_bytes())
    at = 0 if how == "header" else int(where * len(data)) // _PAGE * _PAGE
    data[at : at + _PAGE] = Random(where).randbytes(_PAGE)
    path.write_bytes(data[: at + _PAGE // 2] if how == "cut" else data)


def set_full(full: bool) -> None:
    """Makes the kernel refuse this process's every write to a file."""
    ceiling = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    resource.setrlimit(resource.RLIMIT_FSIZE, (0 if full else ceiling, ceiling))
