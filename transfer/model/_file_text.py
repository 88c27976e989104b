"""A model written out as a model file."""

import json
import re
from fractions import Fraction

from transfer.model._cones import CONES
from transfer.model._entries import Entry
from transfer.model._file import FORMAT_VERSION, LONGEST_NAME
from transfer.model._model import Model, given_entries
from transfer.model._numbers import written_number

_TOML_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?")


def model_file_text(model: Model, t: float | None = None) -> str:
    """TOML, to be saved as UTF-8, that `read_model` reads as an equal model, with this `t`.

    The name is stripped of outer spaces and cut to 200 letters, as `read_model` requires.
    """
    tables = dict(given_entries(model))
    # Every cone is listed, since `read_model` warns of any that is left out.
    tables["pool"] = dict.fromkeys(CONES, Entry(Fraction(), "0")) | tables["pool"]
    if not tables["radial_couplings"]:
        del tables["radial_couplings"]
    name = _quoted(model.name.strip()[:LONGEST_NAME])
    lines = [f"format_version = {FORMAT_VERSION}", f"name = {name}"]
    if t is not None:
        lines.append(f"t = {float(t)}")
    for title, table in tables.items():
        lines += ["", f"[{title}]"]
        lines += [f"{_quoted(k) if '/' in k else k} = {_number(v)}" for k, v in table.items()]
    return "\n".join(lines) + "\n"


def _number(entry: Entry) -> str:
    """The number as it was written, unless it was a float that stood for a simple fraction."""
    text = entry.text if written_number(entry.text, "") == entry.value else str(entry.value)
    return text if _TOML_NUMBER.fullmatch(text) else _quoted(text)


def _quoted(text: str) -> str:
    """A TOML string. JSON's escapes serve, except for the delete character and lone surrogates."""
    quoted = json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
    return quoted.encode(errors="replace").decode()
