#!/usr/bin/env python3
"""Prints the notices of the crates and tables linked into a package. Usage: licences.py PACKAGE."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
NOTICES = ("LICENSE", "LICENCE", "COPYING", "COPYRIGHT", "NOTICE", "UNLICENSE")


def output_of(*command: str) -> str:
    result = subprocess.run(
        command, cwd=ROOT, stdout=subprocess.PIPE, encoding="utf-8", check=False
    )
    if result.returncode != 0:
        raise SystemExit(f"error: `{' '.join(command)}` failed")
    return result.stdout


def host() -> str:
    return output_of("rustc", "--print", "host-tuple").strip()


def metadata() -> Any:
    flags = ["--locked", "--format-version", "1", "--filter-platform", host()]
    return json.loads(output_of("cargo", "metadata", *flags))


def third_party_licences(name: str) -> str:
    flags = ["--locked", "--edges", "normal,no-proc-macro", "--prefix", "none"]
    tree = output_of("cargo", "tree", "--package", name, *flags)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    sections = ["==== ICU", (ROOT / "drs/LICENSE-ICU").read_text(encoding="utf-8")]
    for package in metadata()["packages"]:
        if package["source"] and (package["name"], f"v{package['version']}") in linked:
            sections.append(f"==== {package['name']} {package['version']}: {package['license']}")
            sections += filter(None, [", ".join(package["authors"]), package["repository"]])
            files = sorted(Path(package["manifest_path"]).parent.iterdir())
            notices = (it for it in files if it.is_file() and it.name.upper().startswith(NOTICES))
            sections += (it.read_text(encoding="utf-8", errors="replace") for it in notices)
    return "\n\n".join(sections)


if __name__ == "__main__":
    sys.stdout.buffer.write(third_party_licences(sys.argv[1]).encode())
