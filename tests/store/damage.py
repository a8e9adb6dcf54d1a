"""What disks, copies and people do to a store's files."""

from pathlib import Path

WAYS = ("lost", "truncated", "flipped")


def damage(path, how):
    path = Path(path)
    content = bytearray(path.read_bytes())
    middle = len(content) // 2
    if how == "lost":
        path.unlink()
    elif how == "truncated":
        path.write_bytes(content[:middle])
    else:
        content[middle] ^= 0x01
        path.write_bytes(content)
