"""What all public functions share: keywords from the options, DataFrames, and errors in Python."""

import dataclasses
import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast, get_args, get_type_hints

from gravlog._api.frames import frame_folder, is_frame_file, naming_frames, with_files
from gravlog._base.errors import GravlogError, located
from gravlog._base.notices import Notice, collect_notices, notify
from gravlog._base.options import flag_of

P = ParamSpec("P")
R = TypeVar("R")

_Fields = Mapping[str, "dataclasses.Field[Any]"]
_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*[a-z]")


def public(
    *classes: Any, keeps: str = "", flags: Mapping[str, str] | None = None
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Spell out a function's `**options: Unpack[...]` from the options classes that declare them.

    A DataFrame becomes a path, except for the parameter `keeps`. `flags` gives the keyword for
    each flag of the command that no options class declares.
    """
    fields = {
        field.name: field
        for kind in classes
        for field in dataclasses.fields(kind)
        if "help" in field.metadata
    }

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = _signature(function, fields)
        declared = {name: fields[name] for name in signature.parameters if name in fields}
        keywords = {**_keywords_by_flag(declared), **(flags or {})}

        @functools.wraps(function)
        def call(*arguments: P.args, **options: P.kwargs) -> R:
            with frame_folder() as folder, _in_python_words(keywords):

                def given(name: str, value: object) -> object:
                    return value if name == keeps else with_files(name, value, Path(folder))

                return cast("Callable[..., R]", function)(
                    *map(given, signature.parameters, arguments),
                    **{name: given(name, value) for name, value in options.items()},
                )

        call.__signature__ = signature  # type: ignore[attr-defined]
        call.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
        call.__annotations__["return"] = signature.return_annotation
        call.__doc__ = f"{inspect.getdoc(function)}\n\nKeywords:\n{_described(declared, keywords)}"
        call.__module__ = "gravlog"
        return call

    return decorate


def paths_of(files: object) -> list[Path]:
    """One path or several, once `public` has replaced the DataFrames."""
    many = [files] if isinstance(files, str | PathLike) else cast("Iterable[Any]", files)
    return [Path(file) for file in many]


def _signature(function: Callable[..., object], fields: _Fields) -> inspect.Signature:
    signature = inspect.signature(function)
    *named, options = signature.parameters.values()
    named += [
        inspect.Parameter(name, options.KEYWORD_ONLY, default=fields[name].default, annotation=hint)
        for name, hint in get_type_hints(get_args(options.annotation)[0]).items()
        if name in fields
    ]
    return signature.replace(parameters=named)


def _keywords_by_flag(fields: _Fields) -> dict[str, str]:
    keywords: dict[str, str] = {}
    for name, field in fields.items():
        flag = flag_of(field)
        if isinstance(field.default, bool):
            keywords |= {flag: f"{name}=True", f"--no-{flag[2:]}": f"{name}=False"}
        else:
            keywords[flag] = name
    return keywords


def _in_python(text: str, keywords: Mapping[str, str]) -> str:
    return _FLAG.sub(lambda flag: keywords.get(flag[0], flag[0]), text)


@contextmanager
def _in_python_words(keywords: Mapping[str, str]) -> Iterator[None]:
    notices: list[Notice] = []
    try:
        with collect_notices() as notices:
            yield
    except GravlogError as error:
        if error.path and is_frame_file(Path(error.path)):
            error.problem = located(error.problem, error.path, error.line)
            error.path = error.line = None
        error.problem = naming_frames(error.problem)
        _name_keywords(error, keywords)
        raise
    finally:
        for notice in notices:
            notify(dataclasses.replace(notice, message=naming_frames(notice.message)))


def _name_keywords(error: GravlogError, keywords: Mapping[str, str]) -> None:
    values: dict[str, list[str]] = {}
    for flag, value in zip(error.options, error.options[1:], strict=False):
        if flag in keywords and not _FLAG.fullmatch(value):
            values.setdefault(flag, []).append(value)
    for flag, given in values.items():
        run = " ".join(f'{flag} "?{re.escape(value)}"?' for value in given)
        keyword = f"{keywords[flag]}={given if len(given) > 1 else given[0]!r}"
        error.remedy = keyword.join(re.split(run, error.remedy))
    error.problem = _in_python(error.problem, keywords)
    error.remedy = _in_python(error.remedy, keywords)
    error.args = (error.problem, error.remedy, error.path, error.line)


def _described(fields: _Fields, keywords: Mapping[str, str]) -> str:
    entries = []
    for name, field in fields.items():
        text = _in_python(field.metadata.get("help", ""), keywords).replace("Repeatable.", "")
        form = field.metadata.get("metavar") or ""
        form = f" Each is {form}." if field.default == () and re.search(r"[=@\[]", form) else ""
        entry = " ".join(f"{name}: {text}{form}".split())
        entries.append(textwrap.fill(entry, 96, initial_indent=" " * 4, subsequent_indent=" " * 8))
    return "\n".join(entries)
