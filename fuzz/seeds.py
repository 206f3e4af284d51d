"""Starts a target's corpus and dictionary from the project's examples, manual and tests."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

FORMS = ["examples/**/*.form", "drs/tests/forms/*.rs"]
SOURCES = {
    "forms": FORMS,
    "engines": FORMS,
    "control": ["tests/cli/service/*.rs", "docs/protocol.md"],
    "datalanguage": ["datalang/tests/store/scripts/*", "examples/datalang/*.dl"],
    "copybooks": ["examples/*.cpy", "copybook/tests/records/*.rs"],
    "frames": ["examples/orders.*"],
    "framing": ["examples/orders.*"],
    "del": ["examples/del/*.del", "benches/del/*.del", "del/tests/language/*.rs"],
}
FRAMES = (
    b"lines crlf end:0D0A0D fixed:3 be16 le32,inclusive ascii:2,plus=-1 ebcdic:3,header=5,at=1,keep"
    b" rdw rdw,keep words"
).split()
# The tests give fragments, which these make whole.
WRAPPERS = {
    "copybooks": [b"01 R. 05 F %s.", b"01 R. %s"],
    "del": [
        b"INTEGER I, J; REAL R; ENCODE PROCEDURE; %s ENDP. FINISH",
        b"INTEGER I, J; REAL R; ENCODE PROCEDURE; I := %s ENDP. FINISH",
        b"%s INTEGER I, J; ENCODE PROCEDURE; I := 1 ENDP. FINISH",
    ],
}
STRING = re.compile(rb'r#"(.*?)"#|"((?:[^"\\]|\\.)*)"', re.DOTALL)


def texts(path: Path) -> Iterator[bytes]:
    """A file itself, or the string literals of a Rust test."""
    content = path.read_bytes()
    if path.suffix != ".rs":
        yield content
        return
    for raw, quoted in STRING.findall(content):
        yield raw or quoted.replace(b'\\"', b'"').replace(b"\\r", b"\r").replace(b"\\n", b"\n")


def main(target: str, corpus: Path) -> None:
    paths = [path for pattern in SOURCES[target] for path in sorted(Path().glob(pattern))]
    found = [text for path in paths for text in texts(path) if len(text) > 3]
    seeds = found + [wrapper % text for wrapper in WRAPPERS.get(target, []) for text in found]
    if target == "engines":
        seeds += [b"%d" % seed for seed in range(100)]
    if target == "datalanguage":
        # The scripts' expected replies would only spoil the requests after them.
        seeds = [re.sub(rb"(?m)^>.*\n", b"", seed) for seed in seeds]
    if target == "frames":
        seeds = [frame + b"\n\0\0" + seed[:60] for frame in FRAMES for seed in seeds]
    if target == "framing":
        seeds = [bytes([choice, 0, 0, 0]) + seed for choice in range(32) for seed in seeds]
    corpus.mkdir(parents=True)
    for index, seed in enumerate(seeds):
        (corpus / str(index)).write_bytes(seed)
    words = set(re.findall(rb"[%.]?[A-Z][A-Z0-9-]+", b" ".join(found)))
    corpus.with_suffix(".dict").write_bytes(b"".join(b'"%s"\n' % word for word in sorted(words)))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
