#!/usr/bin/env python3
"""Builds target/dist/drs-VERSION-TARGET.tar.gz for this machine, and prints its path."""

import argparse
import json
import shutil
import tarfile
import tempfile
from pathlib import Path

from licences import ROOT, host, metadata, output_of, third_party_licences

DOCUMENTS = ["README.md", "CONTRIBUTING.md", "LICENSE-APACHE", "LICENSE-MIT"]


def build(profile: str) -> Path:
    flags = ["--locked", "--profile", profile, "--message-format", "json-render-diagnostics"]
    messages = map(json.loads, output_of("cargo", "build", *flags).splitlines())
    return next(Path(it["executable"]) for it in messages if it.get("executable"))


def fill(stage: Path, binary: Path) -> None:
    shutil.copy(binary, stage)
    output_of(str(binary), "generate", str(stage))
    for name in DOCUMENTS:
        shutil.copy(ROOT / name, stage)
    for name in ["docs", "examples"]:
        shutil.copytree(ROOT / name, stage / name, ignore=shutil.ignore_patterns("__pycache__"))
    (stage / "LICENSE-THIRD-PARTY").write_text(third_party_licences("drs-cli"), encoding="utf-8")


def without_owner(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = ""
    return entry


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", default="release", help="Cargo's profile (default: release)")
    binary = build(parser.parse_args().profile)
    name = f"drs-{output_of(str(binary), '--version').split()[1]}-{host()}"
    archive = Path(metadata()["target_directory"], "dist", f"{name}.tar.gz")
    archive.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=archive.parent) as directory:
        stage, draft = Path(directory, name), Path(directory, archive.name)
        stage.mkdir()
        fill(stage, binary)
        with tarfile.open(draft, "w:gz", compresslevel=6) as tar:
            tar.add(stage, name, filter=without_owner)
        draft.replace(archive)
    print(archive)


if __name__ == "__main__":
    main()
