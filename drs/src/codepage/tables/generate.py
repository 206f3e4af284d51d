#!/usr/bin/env python3
"""Writes the EBCDIC tables beside this script, by asking ICU's library about every code.

Each line of a table is one of these, with numbers in hexadecimal:

    > CODE CHAR...   consecutive codes from CODE stand for these characters, both ways;
                     FIRST-LAST is a run of characters
    = CODE CHAR...   CODE stands for a character past FFFF, or for two characters, both ways
    < CHAR CODE      CHAR is written as CODE, whatever the lines above say

A code above FF is a double-byte code of a mixed page. `one-way.txt` adds lines of the last kind.
"""

import ctypes
import ctypes.util
from collections.abc import Iterator
from pathlib import Path
from typing import Any

SINGLE = [37, 273, 277, 278, 280, 284, 285, 290, 297, 420, 424, 500, 838, 870, 871, 875]
SINGLE += [1025, 1026, 1047, 1112, 1122, 1123, *range(1140, 1150), *range(1153, 1159), 1160, 4971]
MIXED = [930, 933, 935, 937, 939, 1364, 1371, 1388, 1390, 1399]
SHIFT_OUT = b"\x0e"
BASIC_PLANE = [chr(char) for char in [*range(0xD800), *range(0xE000, 0x10000)]]
ITEMS_PER_LINE = 32

LIBRARY = ctypes.util.find_library("icuuc") or "libicuuc.so"
ICU = ctypes.CDLL(LIBRARY)


def icu(name: str) -> Any:
    """ICU's functions have its major version after their names."""
    return getattr(ICU, f"{name}_{LIBRARY.rpartition('.')[2]}")


class Page:
    """One of ICU's converters, which substitutes nothing and uses no optional fallback."""

    def __init__(self, number: int) -> None:
        status = ctypes.c_int()
        icu("ucnv_open").restype = ctypes.c_void_p
        self.handle = ctypes.c_void_p(icu("ucnv_open")(b"ibm-%d" % number, ctypes.byref(status)))
        for setter, callback in [
            ("ucnv_setToUCallBack", "UCNV_TO_U_CALLBACK_STOP"),
            ("ucnv_setFromUCallBack", "UCNV_FROM_U_CALLBACK_STOP"),
        ]:
            icu(setter)(self.handle, icu(callback), None, None, None, ctypes.byref(status))
        if status.value > 0:
            raise SystemExit(f"ICU has no page {number}")
        self.buffer = ctypes.create_string_buffer(32)

    def call(self, name: str, data: bytes, units: int) -> int:
        """Gives the number of units in the buffer, which is 0 if ICU refuses."""
        status = ctypes.c_int()
        length: int = icu(name)(self.handle, self.buffer, 16, data, units, ctypes.byref(status))
        return 0 if status.value > 0 else length

    def read(self, code: int) -> str:
        data = bytes([code]) if code <= 0xFF else SHIFT_OUT + code.to_bytes(2, "big")
        length = self.call("ucnv_toUChars", data, len(data))
        return self.buffer.raw[: 2 * length].decode("utf-16le")

    def write(self, text: str) -> int | None:
        data = text.encode("utf-16le")
        length = self.call("ucnv_fromUChars", data, len(data) // 2)
        written = self.buffer.raw[:length]
        return int.from_bytes(written[1:-1] or written, "big") if written else None


def one_way(number: int) -> Iterator[tuple[str, int]]:
    for line in Path(__file__).with_name("one-way.txt").read_text().splitlines():
        pages, *mappings = line.split()
        if str(number) in pages.split(","):
            for char, code in (mapping.split(":") for mapping in mappings):
                yield chr(int(char, 16)), int(code, 16)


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


def table(number: int) -> Iterator[str]:
    page = Page(number)
    all_codes = [*range(0x100), *(range(0x4040, 0xFF00) if number in MIXED else [])]
    texts = {code: text for code in all_codes if (text := page.read(code))}
    plain = {code: text for code, text in texts.items() if len(text) == 1 and text <= "\uffff"}
    codes = dict(one_way(number))
    codes |= {char: code for char in BASIC_PLANE if (code := page.write(char)) is not None}
    implied = {char: code for code, char in plain.items()}
    if implied.keys() - codes.keys():
        raise SystemExit(f"{number} reads a character that it cannot write")
    yield f"# ibm-{number}, written by generate.py from ICU's data; see LICENSE-ICU"
    yield from two_way_lines({code: ord(char) for code, char in plain.items()})
    for code, text in texts.items():
        if code not in plain:
            if page.write(text) != code or len(text) > 2:
                raise SystemExit(f"code {code:X} of {number} does not fit the format")
            yield f"= {code:X} {' '.join(f'{ord(char):X}' for char in text)}"
    for char, code in sorted(codes.items()):
        if implied.get(char) != code:
            yield f"< {ord(char):X} {code:X}"


def main() -> None:
    for number in SINGLE + MIXED:
        path = Path(__file__).with_name(f"cp{number:03}.txt")
        path.write_text("".join(f"{line}\n" for line in table(number)))


if __name__ == "__main__":
    main()
