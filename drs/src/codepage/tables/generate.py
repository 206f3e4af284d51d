#!/usr/bin/env python3
"""Writes the EBCDIC tables beside this script, by asking glibc's iconv about every code.

Each line of a table is one of these, with numbers in hexadecimal:

    > CODE CHAR...   consecutive codes from CODE stand for these characters, both ways;
                     FIRST-LAST is a run of characters
    < CHAR CODE      CHAR is written as CODE, whatever the lines above say

A code above FF is a double-byte code of a mixed page.
"""

import ctypes
from collections.abc import Iterator
from pathlib import Path

SINGLE = [37, 273, 277, 278, 280, 284, 285, 297, 420, 424, 500, 870, 871, 875]
SINGLE += [1025, 1026, 1047, *range(1140, 1150), 1160]
MIXED = [930, 933, 935, 937, 939]
SHIFT_OUT, SHIFT_IN = b"\x0e", b"\x0f"
BASIC_PLANE = [*range(0xD800), *range(0xE000, 0x10000)]
ITEMS_PER_LINE = 32

LIBC = ctypes.CDLL(None)
LIBC.iconv_open.restype = ctypes.c_ssize_t


class Iconv:
    """One direction of one conversion."""

    def __init__(self, source: str, target: str) -> None:
        handle = LIBC.iconv_open(target.encode(), source.encode())
        if handle == -1:
            raise SystemExit(f"iconv cannot convert {source} to {target}")
        self.handle = ctypes.c_void_p(handle)

    def convert(self, data: bytes) -> bytes:
        """Converts from the initial shift state. Gives nothing if iconv refuses."""
        LIBC.iconv(self.handle, None, None, None, None)
        buffer = ctypes.create_string_buffer(16)
        room = ctypes.c_size_t(len(buffer))
        arguments = (
            ctypes.c_char_p(data),
            ctypes.c_size_t(len(data)),
            ctypes.c_void_p(ctypes.addressof(buffer)),
            room,
        )
        if LIBC.iconv(self.handle, *map(ctypes.byref, arguments)) == -1:
            return b""
        return buffer.raw[: len(buffer) - room.value]


def characters_by_code(name: str, mixed: bool) -> dict[int, int]:
    iconv = Iconv(name, "UTF-16BE")
    spellings = {code: bytes([code]) for code in range(0x100)}
    if mixed:
        for code in range(0x1000, 0x10000):
            spellings[code] = SHIFT_OUT + code.to_bytes(2, "big")
    decoded = {code: iconv.convert(data) for code, data in spellings.items()}
    if any(len(unit) > 2 for unit in decoded.values()):
        raise SystemExit(f"{name} has a code that is not one UTF-16 unit")
    return {code: int.from_bytes(unit, "big") for code, unit in decoded.items() if unit}


def codes_by_character(name: str, mixed: bool) -> dict[int, int]:
    iconv = Iconv("UTF-8", name)
    encoded = {char: iconv.convert(chr(char).encode()) for char in BASIC_PLANE}
    return {
        char: int.from_bytes(data.removeprefix(SHIFT_OUT) if mixed else data, "big")
        for char, data in encoded.items()
        if data
    }


def two_way_lines(characters: dict[int, int]) -> Iterator[str]:
    lines: list[tuple[int, list[list[int]]]] = []
    for code, char in characters.items():
        if code - 1 not in characters or len(lines[-1][1]) == ITEMS_PER_LINE:
            lines.append((code, []))
        runs = lines[-1][1]
        if runs and runs[-1][-1] == char - 1:
            runs[-1][1:] = [char]
        else:
            runs.append([char])
    for code, runs in lines:
        items = ("-".join(f"{char:X}" for char in run) for run in runs)
        yield f"> {code:X} {' '.join(items)}"


def table(name: str, mixed: bool) -> Iterator[str]:
    characters = characters_by_code(name, mixed)
    codes = codes_by_character(name, mixed)
    implied = {char: code for code, char in characters.items()}
    if implied.keys() - codes.keys():
        raise SystemExit(f"{name} reads a character that it cannot write")
    yield f"# {name}, written by generate.py"
    yield from two_way_lines(characters)
    for char, code in codes.items():
        if implied.get(char) != code:
            yield f"< {char:X} {code:X}"


def main() -> None:
    for page in SINGLE + MIXED:
        lines = table(f"IBM{page:03}", page in MIXED)
        path = Path(__file__).with_name(f"cp{page:03}.txt")
        path.write_text("".join(f"{line}\n" for line in lines))


if __name__ == "__main__":
    main()
