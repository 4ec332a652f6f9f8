# SPDX-License-Identifier: GPL-2.0
"""Writes a tar archive shaped like a source tree, the same each time."""

import argparse
import io
import random
import tarfile
from pathlib import Path

FILES = 8000
FILES_A_DIRECTORY = 16
LARGEST = 1 << 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", type=Path)
    dice = random.Random(1)
    text = dice.randbytes(LARGEST).hex("\n", 20).encode()
    with tarfile.open(parser.parse_args().archive, "w", format=tarfile.GNU_FORMAT) as archive:
        for number in range(FILES):
            # A directory's path is its number in octal, which gives each eight children.
            directory = "/".join(f"{number // FILES_A_DIRECTORY:03o}")
            entry = tarfile.TarInfo(f"tree/{directory}/{number}.c")
            entry.size = min(int(dice.lognormvariate(8.5, 1.4)), LARGEST)
            start = dice.randrange(LARGEST)
            archive.addfile(entry, io.BytesIO(text[start:start + entry.size]))


if __name__ == "__main__":
    main()
