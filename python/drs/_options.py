"""The options' types, and the way between Python's spelling of them and the command's."""

import functools
import inspect
import numbers
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, get_args, get_origin

Path: TypeAlias = str | os.PathLike[str]
Settings: TypeAlias = list[tuple[str, str]]
"""Names and values, as the engine takes them."""

AddedColumn: TypeAlias = Literal["record", "offset", "file", "fillers"]


class WriteOptions(TypedDict, total=False):
    """The options of `drs encode`."""

    codepage: str | int | None
    dialect: Literal["ibm", "gnucobol", "microfocus", "fujitsu"] | None
    binary: Literal["big", "little"] | None
    float: Literal["ibm", "ieee", "ieee-le"] | None
    numbers: Literal["strict", "loose"] | None
    decimal_comma: bool | None
    record: str | None
    copy_path: Path | Sequence[Path] | None
    frame: str | None
    recfm: Literal["F", "FB", "FBA", "V", "VB", "VBA", "VBS", "text", "none"] | None
    lrecl: int | None
    blksize: int | None
    rdw: Literal["ibm", "be-data", "le", "le-data"] | None
    when: str | Sequence[str] | None
    odo: Literal["padded", "shrunk"] | None
    trim: Literal["right", "both", "none"] | None
    select: str | Sequence[str] | None
    add: AddedColumn | Sequence[AddedColumn] | None
    carry: str | Sequence[str] | None
    names: Literal["cobol", "snake"] | None
    controls: Literal["keep", "blank"] | None
    field: Mapping[str, str] | str | Sequence[str] | None
    on_error: Literal["fail", "skip", "null"] | None
    threads: int | None


class ReadOptions(WriteOptions, total=False):
    """The options of `drs decode`."""

    skip_head: int | None
    skip_tail: int | None
    limit: int | None


TYPES: dict[str, Any] = ReadOptions.__annotations__
_FILES = ("copybook", "rejects", "errors")


def takes(name: str, kind: type) -> bool:
    """Whether `kind` is among an option's types."""
    return any((get_origin(each) or each) is kind for each in get_args(TYPES.get(name)))


def settings(options: Mapping[str, object]) -> Settings:
    """A string is taken for any option, as on the command line. The engine checks the values."""
    named = ((name.replace("-", "_"), given) for name, given in options.items())
    return [(name, text) for name, given in named for text in _texts(name, given)]


def _texts(name: str, given: object) -> Iterator[str]:
    if isinstance(given, Mapping) and takes(name, Mapping):
        yield from (f"{field}={how}" for field, how in given.items())
    elif isinstance(given, (list, tuple)) and (takes(name, Sequence) or len(given) < 2):
        if name == "select" and not given:
            raise TypeError("select is empty; leave it out to read every field")
        yield from (text for each in given for text in _texts(name, each))
    elif isinstance(given, os.PathLike):
        yield os.fspath(given)
    elif isinstance(given, bool) and (takes(name, bool) or name not in TYPES):
        yield str(given).lower()
    elif isinstance(given, (str, numbers.Integral)) and not isinstance(given, bool):
        yield str(given)
    elif given is not None and name not in TYPES:
        yield repr(given)
    elif given is not None:
        wanted = inspect.formatannotation(TYPES[name]).replace("collections.abc.", "")
        raise TypeError(f"{name} takes {wanted}, not {type(given).__name__}")


def show_keywords(function: Callable[..., object], options: type) -> None:
    """Lets `help` and a notebook's completion see each keyword in `**options`."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    more = [
        keyword(name, default=None, annotation=kind)
        for name, kind in options.__annotations__.items()
    ]
    function.__dict__["__signature__"] = signature.replace(parameters=[*own, *more])


_FLAG = r"--(?P<name>[a-z]+(?:-[a-z]+)*)(?: (?P<word>(?!--)[^\s`]*[^\s`.,;:)]))?(?P<more> (?=--))?"
# Backquotes hold a user's own text, or a command to type.
_FLAG_OR_QUOTED = re.compile(rf"`[^`]*`|(?<![\w/.-]){_FLAG}")
_WORDS_THAT_ARE_VALUES = {"ascii", "lines", "crlf", "rdw", *get_args(AddedColumn)}


def respell(message: str) -> str:
    """Turns each `--on-error skip` in one of the engine's messages into `on_error="skip"`."""
    if unknown := re.match(r"there is no option `([^`]*)`", message):
        return _no_such_option(unknown[1].replace("-", "_"))
    return _FLAG_OR_QUOTED.sub(_as_keyword, message)


def _no_such_option(name: str) -> str:
    from difflib import get_close_matches

    near = get_close_matches(name, [*TYPES, *_FILES], n=1)
    return "\n".join([f"there is no option `{name}`", *(f"hint: did you mean {n}?" for n in near)])


def _as_keyword(flag: re.Match[str]) -> str:
    name, word, more = (flag["name"] or "").replace("-", "_"), flag["word"], flag["more"] or ""
    if name not in (*TYPES, *_FILES):
        return flag[0]
    if word and _is_value(name, word):
        value = word if takes(name, int) and not takes(name, str) else f'"{word}"'
        return f"{name}={value}{more and ', '}"
    keyword = f"{name}=True" if takes(name, bool) else name
    return f"{keyword} {word}{more}" if word else f"{keyword}{more and ', '}"


def _is_value(name: str, word: str) -> bool:
    """The word after a flag may also be the sentence going on, as in `--when takes a rule`."""
    literals = (each for each in get_args(TYPES.get(name)) if get_origin(each) is Literal)
    if any(word in get_args(literal) for literal in literals):
        return True
    is_prose = word.isalpha() and word.islower() and word not in _WORDS_THAT_ARE_VALUES
    return not is_prose and not takes(name, bool)
