"""Turn the Python arguments that the library's messages name into a command's flags."""

import ast
import re
import shlex
from collections.abc import Collection

# Messages quote users' text with repr, so whatever is in quotes is matched first, and left alone.
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_CLAUSE = re.compile(rf"(?:^;?|;)(?:{_QUOTED}|[^;])*")
_QUOTED_OR_NAME = re.compile(
    _QUOTED
    + r"|`(?P<name>\w+)(?:=(?P<value>[^`]+))?`"
    + r"|\w+_\w+ \((?P<command>python -m [\w.]+)\)"
)


def with_flags(message: str, flags: Collection[str]) -> str:
    """The message, with each keyword in backticks that is one of `flags` written as that flag.

    Advice follows a semicolon. A piece of it that needs a flag which is not among `flags` is left
    out, unless it is about another command, named as "some_function (python -m its.command)".

    >>> with_flags('lower `modes`, or use `method="auto"`', ["--modes", "--method"])
    'lower --modes, or use --method auto'
    >>> with_flags("too large; lower `modes`; or lower `w`", ["--w"])
    'too large; lower --w'
    """
    (cause, _), *advice = (_translated(clause, flags) for clause in _CLAUSE.findall(message))
    usable = [text for text, is_usable in advice if is_usable]
    if len(usable) == len(advice):
        return cause + "".join(usable)
    text = cause + re.sub("^; or ", "; ", "".join(usable))
    return text.removesuffix(".") + "." if message.endswith(".") else text


def _translated(clause: str, flags: Collection[str]) -> tuple[str, bool]:
    """The clause with flags and commands, and whether every keyword in it had a flag."""
    is_usable, is_elsewhere = True, False

    def translated(match: re.Match[str]) -> str:
        nonlocal is_usable, is_elsewhere
        if match["command"]:
            is_elsewhere = True
            return match["command"]
        if match["name"] is None:
            return match[0]
        name, text = match["name"].replace("_", "-"), match["value"]
        flag = f"--no-{name}" if text == "False" else f"--{name}"
        if flag not in flags and not is_elsewhere:
            is_usable = False
            return match[0]
        return flag if text in (None, "True", "False") else f"{flag} {_words(text)}"

    return _QUOTED_OR_NAME.sub(translated, clause), is_usable


def _words(text: str) -> str:
    """A Python value as one would type it in a shell."""
    try:
        value = ast.literal_eval(text)
    except (SyntaxError, ValueError):
        return text
    return shlex.join(map(str, value if isinstance(value, list | tuple) else [value]))
