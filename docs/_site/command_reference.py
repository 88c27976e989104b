"""The page of flags, written from each command's own parser."""

import argparse
import importlib
import re
from unittest import mock

from transfer._io._command import Command
from transfer._io._command_list import command_modules
from transfer._io._messages import called_as

MARK = "<!-- The site lists every command's flags here. -->"


def parser_of(module):
    """The parser that a command sets up, caught just before it would run."""
    with mock.patch.object(Command, "run", lambda self, *_: self), called_as("cone-mosaic"):
        return importlib.import_module(module).main([])


def plain(text):
    """Help text, with whatever Markdown would take for markup escaped, and flags as code."""
    text = re.sub(r"([\\|*_<>\[\]$`])", r"\\\1", " ".join(text.split()))
    return re.sub(r"--[a-z][a-z-]*", r"`\g<0>`", text)


def call_of(action):
    """Such as "--t T [T ...]", as argparse writes it in a usage line."""
    if action.nargs == 0:
        return ", ".join(action.option_strings)
    shape = {name: getattr(action, name) for name in ("nargs", "choices", "metavar")}
    if action.option_strings:
        shape |= {"dest": action.dest, "required": True}
    alone = argparse.ArgumentParser(prog="-", add_help=False)
    alone.add_argument(*action.option_strings or [action.dest], **shape)
    return " ".join(alone.format_usage().split()[2:])


def flag_rows(parser):
    for action in parser.actions:
        if action.dest not in ("help", "version"):
            call = call_of(action).replace("|", r"\|")
            yield f"| `{call}` | {plain((action.help or '') % vars(action))} |"


def section(name, module):
    parser = parser_of(module)
    examples = parser.epilog.removeprefix("examples:").strip("\n")
    examples = re.sub(r"(?m)^  ", "", examples)
    examples = re.sub(r"(?<=\S) {2,}", "  # ", examples)  # so that a line can be pasted whole
    lines = [f"## {name}", "", *(plain(part) + "\n" for part in parser.description.split("\n\n"))]
    lines += [f"It also runs as `python -m {module}`.", "", "| Flag | Meaning |", "|---|---|"]
    return "\n".join([*lines, *flag_rows(parser), "", "```sh", examples, "```", ""])


def fill(app, name, source):
    if MARK in source[0]:
        sections = [section(*command) for command in command_modules().items()]
        source[0] = source[0].replace(MARK, "\n".join(sections))


def setup(app):
    app.connect("source-read", fill)
