#!/usr/bin/env python3
"""Builds target/dist/drs-VERSION-TARGET.tar.gz for this machine, and prints its path."""

import argparse
import json
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
DOCUMENTS = ["README.md", "CONTRIBUTING.md", "LICENSE-APACHE", "LICENSE-MIT"]
NOTICES = ("LICENSE", "LICENCE", "COPYING", "COPYRIGHT", "NOTICE", "UNLICENSE")


def output_of(*command: str) -> str:
    result = subprocess.run(
        command, cwd=ROOT, stdout=subprocess.PIPE, encoding="utf-8", check=False
    )
    if result.returncode != 0:
        raise SystemExit(f"error: `{' '.join(command)}` failed")
    return result.stdout


def build(profile: str) -> Path:
    flags = ["--locked", "--profile", profile, "--message-format", "json-render-diagnostics"]
    messages = map(json.loads, output_of("cargo", "build", *flags).splitlines())
    return next(Path(it["executable"]) for it in messages if it.get("executable"))


def third_party_licences(packages: list[dict[str, Any]]) -> str:
    """The notices of every crate that is linked into the binary, and of the tables in it."""
    flags = ["--locked", "--edges", "normal,no-proc-macro", "--prefix", "none"]
    tree = output_of("cargo", "tree", "--package", "drs-cli", *flags)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    sections = ["==== ICU", (ROOT / "drs/LICENSE-ICU").read_text(encoding="utf-8")]
    for package in packages:
        if package["source"] and (package["name"], f"v{package['version']}") in linked:
            sections.append(f"==== {package['name']} {package['version']}: {package['license']}")
            sections += filter(None, [", ".join(package["authors"]), package["repository"]])
            files = sorted(Path(package["manifest_path"]).parent.iterdir())
            notices = (it for it in files if it.is_file() and it.name.upper().startswith(NOTICES))
            sections += (it.read_text(encoding="utf-8", errors="replace") for it in notices)
    return "\n\n".join(sections)


def fill(stage: Path, binary: Path, packages: list[dict[str, Any]]) -> None:
    shutil.copy(binary, stage)
    output_of(str(binary), "generate", str(stage))
    for name in DOCUMENTS:
        shutil.copy(ROOT / name, stage)
    for name in ["docs", "examples"]:
        shutil.copytree(ROOT / name, stage / name, ignore=shutil.ignore_patterns("__pycache__"))
    (stage / "LICENSE-THIRD-PARTY").write_text(third_party_licences(packages), encoding="utf-8")


def without_owner(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = ""
    return entry


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", default="release", help="Cargo's profile (default: release)")
    binary = build(parser.parse_args().profile)
    host = output_of("rustc", "--print", "host-tuple").strip()
    flags = ["--locked", "--format-version", "1", "--filter-platform", host]
    metadata = json.loads(output_of("cargo", "metadata", *flags))
    name = f"drs-{output_of(str(binary), '--version').split()[1]}-{host}"
    archive = Path(metadata["target_directory"], "dist", f"{name}.tar.gz")
    archive.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=archive.parent) as directory:
        stage, draft = Path(directory, name), Path(directory, archive.name)
        stage.mkdir()
        fill(stage, binary, metadata["packages"])
        with tarfile.open(draft, "w:gz", compresslevel=6) as tar:
            tar.add(stage, name, filter=without_owner)
        draft.replace(archive)
    print(archive)


if __name__ == "__main__":
    main()
