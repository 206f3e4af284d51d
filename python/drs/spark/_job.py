"""What a `load` or a `save` asks for. Spark gives each option as one string."""

from __future__ import annotations

import ast
import json
import re
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from drs import _files, _options
from drs._copybook import Bundle
from drs._errors import Error

_SPLIT_SIZE = 64 << 20
_OWN = ("copybook", "path", "paths", "split_size", "errors", "rejects")
# Spark has lowered the names' case, and its users also write `onError` and `on-error`.
_NAMES = {name.replace("_", ""): name for name in (*_OWN, *_options.TYPES)}
# A value may hold a separator too, so one counts only where a rule can end or begin.
_SEPARATORS = {
    "when": re.compile(r"(:[\w#@$-]+)[ \t\r]*[,;\n]\s*"),
    "field": re.compile(r"()\s*[,;\n]\s*(?=[\w#@$.-]+=)"),
}
_PLAIN_SEPARATOR = re.compile(r"()\s*[,;\n]\s*")


@dataclass(frozen=True)
class Job:
    locations: list[str]
    bundle: Bundle
    split_size: int
    errors: str | None
    rejects: str | None
    id: str

    @staticmethod
    def of(given: Mapping[str, str]) -> Job:
        options = {
            _NAMES.get(re.sub("[-_]", "", k.lower()), k.lower()): v for k, v in given.items()
        }
        locations: list[str] = json.loads(options.get("paths", "[]"))
        if "path" in options:
            locations.append(options["path"])
        if "copybook" not in options or not locations or "" in locations:
            raise Error(
                'write .format("drs").option("copybook", PATH), then .load(PATH) or .save(PATH)'
            )
        size = options.get("split_size", str(_SPLIT_SIZE))
        if not size.isdecimal() or int(size) == 0:
            raise Error(f"split_size is a number of bytes, not `{size}`")
        # Spark already gives each core a task.
        settings = [("threads", "1")]
        for key in sorted(options.keys() - _OWN, key=lambda key: (len(key), key)):
            # Further rules may be when2, when3 and so on.
            name = "when" if key.startswith("when") else key
            settings += _options.settings({name: _values(name, options[key])})
        errors, rejects = (
            _files.anchored(options[name]) if options.get(name) else None
            for name in ("errors", "rejects")
        )
        return Job(
            locations=[_files.anchored(location) for location in locations],
            bundle=Bundle.fetch(options["copybook"], settings),
            split_size=int(size),
            errors=errors,
            rejects=rejects,
            id=uuid.uuid4().hex,
        )


def _values(name: str, text: str) -> object:
    if not _options.takes(name, Sequence):
        return text
    # PySpark passes a list or a dictionary on as its `str`.
    if text.lstrip().startswith(("[", "(", "{")):
        try:
            return ast.literal_eval(text.strip())
        except (ValueError, SyntaxError):
            raise Error(f"{name} starts like a list, but is not a list of strings") from None
    separated = _SEPARATORS.get(name, _PLAIN_SEPARATOR).sub("\\1\0", text)
    return [value for value in separated.split("\0") if value.strip()]
