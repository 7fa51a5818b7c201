"""MkDocs hooks: the references of commands and functions, and the pages that live in hardware/."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
from mkdocs.structure.files import File

import gravlog
from gravlog._cli.help import JOBS, option_sections
from gravlog._cli.main import build_app

HARDWARE = Path(__file__).parents[1] / "hardware"


def on_files(files: Any, config: Any) -> Any:
    pages = {"reference/commands.md": _commands(), "reference/functions.md": _functions()}
    for name, parts in pages.items():
        files.append(File.generated(config, name, content="\n\n".join(parts)))
    for path in HARDWARE.iterdir():
        files.append(File.generated(config, f"hardware/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """In the site, hardware/ lies among the docs and not beside them."""
    return markdown.replace("../hardware/", "hardware/").replace("](../docs/", "](../")


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield "This page is made from the program. `gravlog COMMAND --help` shows the same text."
    root: Any = typer.main.get_command(build_app())
    for job, names in JOBS.items():
        yield f"## {job}"
        for name in names:
            group = root.commands[name]
            for inner, command in getattr(group, "commands", {"": group}).items():
                yield from _command(f"gravlog {name} {inner}".strip(), command)


def _command(name: str, command: Any) -> Iterator[str]:
    yield f"### {name}"
    text, _, example = command.help.replace("\b", "").partition("Example:")
    yield _escaped(text)
    yield "    " + example.strip()
    for title, rows in option_sections(command, typer.Context(command)).items():
        cells = [f"| <code>{_escaped(flag)}</code> | {_escaped(text)} |" for flag, text in rows]
        yield "\n".join([f"| {title} | |", "|---|---|", *cells])


def _escaped(text: str) -> str:
    return re.sub(r"[<>|\[\]*]", lambda sign: f"&#{ord(sign[0])};", text)


def _functions() -> Iterator[str]:
    yield "# Python functions and classes"
    yield "This page is made from the program. `help(gravlog.reduce)` shows the same text."
    for name in sorted(set(gravlog.__all__) - {"__version__"}, key=str.swapcase):
        member = getattr(gravlog, name)
        yield f"## {name}"
        if inspect.isfunction(member):
            parameters = inspect.signature(member).parameters.values()
            bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
            yield textwrap.fill(
                f"{name}{bare}", 88, initial_indent="    ", subsequent_indent=" " * 8
            )
        yield re.sub(r"^(\w+):$", r"**\1**\n", inspect.getdoc(member) or "", flags=re.MULTILINE)
