"""Gives an OpenDSS script to the engine command by command, and only the commands that describe a circuit.

Following `Redirect` and `Compile` here gives each mistake its file and line, lets paths be spelt as on
Windows, and keeps the engine from reports, plots, the shell and other folders.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from firmgrid.dsl import Span, did_you_mean, mistake, read_text
from firmgrid.plugins.importers.draft import Draft

_DESCRIBING = {"new", "edit", "more", "m", "~", "batchedit", "select", "enable", "disable", "open", "close"}
_DESCRIBING |= {"remove", "clear", "var", "makebuslist", "calcvoltagebases", "setkvbase", "setloadandgenkv"}
_DESCRIBING |= {"allocateloads", "reconductor"}
_SETTINGS = {"voltagebases", "defaultbasefrequency", "basefrequency", "earthmodel", "longlinecorrection"}
_SETTINGS |= {"loadmult", "genmult", "allocationfactors", "cfactors", "loadmodel", "algorithm", "tolerance"}
_SETTINGS |= {"controlmode", "maxcontroliter", "maxiterations", "object", "element", "class", "type"}
_LIBRARIES = ("usermodel", "shaftmodel", "dynadll")
_VALUE = r"""(?:"[^"]*"|'[^']*'|\([^)]*\)|\[[^]]*\]|\{[^}]*\}|[^\s,=]+)"""
_PAIR = re.compile(rf"(?<![\w%])([\w%]++)\s*=\s*({_VALUE})")
_DATA_FILE = re.compile(r"""\b((?:pq)?(?:csv|sng|dbl)?file)\s*=\s*("[^"]*"|'[^']*'|[^\s,)\]}]+)""", re.I)
_CODE = re.compile(r"""(?:"[^"]*"|'[^']*'|[^!/]|/(?!/))*+""")
_MOST_DEPTH, _MOST_READS = 64, 10_000


class ScriptRunner:
    """Builds a script's circuit in an engine. `files` are all that it read."""

    def __init__(self, engine: Any, draft: Draft) -> None:
        self.engine, self.draft = engine, draft
        self.files: list[Path] = []
        self.points: dict[str, tuple[float, float]] = {}
        tool = engine.Executive
        self._commands = [tool.Command(n + 1).lower() for n in range(tool.NumCommands())]
        self._options = [tool.Option(n + 1).lower() for n in range(tool.NumOptions())]
        self._variables: dict[str, str] = {}

    def run(self, path: Path, within: tuple[Path, ...] = ()) -> Path:
        """Gives the folder in which the script ends, since `Compile` and `CD` move it."""
        folder, within = path.parent, (*within, path.resolve())
        self.files.append(path)
        for line, span in _lines(path):
            word, rest = re.findall(r"(?s)(~|[^\s,=]*)[\s,]*(.*)", line)[0]
            command = "edit" if rest.startswith("=") else _spelt_out(word, self._commands)
            if command in ("redirect", "compile"):
                other = self._find(folder, _first(rest), span, ".dss")
                if other.resolve() in within or len(within) >= _MOST_DEPTH or len(self.files) > _MOST_READS:
                    raise mistake("include-cycle", f"{other.name} is read again and again", span)
                end = self.run(other, within)
                folder = end if command == "compile" else folder
            elif command == "cd":
                folder = self._find(folder, _first(rest), span)
            elif command in ("buscoords", "latlongcoords"):
                self._coordinates(_located(folder, _first(rest)), swapped=command == "latlongcoords")
            elif command in ("set", "solve"):
                self._settings(rest, span)
            elif command in _DESCRIBING:
                self._describe(line, folder, span)
                if command == "var":
                    self._variables |= {name.lower(): value for name, value in _PAIR.findall(rest)}
            elif command:
                self.draft.note("Commands that do not describe the circuit are skipped", command)
            else:
                hint = did_you_mean(word, self._commands)
                raise mistake("bad-opendss", f"`{word[:40]}` is no OpenDSS command", span, hint)
        return folder

    def _find(self, folder: Path, name: str, span: Span, suffix: str = "") -> Path:
        name = _first(self._variables.get(name[1:].lower(), "")) if name.startswith("@") else name
        found = _located(folder, name) or _located(folder, name + suffix)
        if found is None:
            raise mistake("missing-file", f"there is no file {name} in {folder}", span)
        return found

    def _send(self, line: str, span: Span) -> None:
        try:
            self.engine.Text.Command(line)
        except self.engine.DSSException as error:
            reason = " ".join(str(error.args[-1]).split())
            raise mistake("bad-opendss", f"OpenDSS refuses this: {reason[:300]}", span) from None

    def _describe(self, line: str, folder: Path, span: Span) -> None:
        names = (name.lower() for name, _ in _PAIR.findall(line))
        if any(len(name) > 4 and library.startswith(name) for name in names for library in _LIBRARIES):
            hint = "remove it: a spec never runs code"
            raise mistake("bad-opendss", "this would load a library of code", span, hint)

        def located(found: re.Match[str]) -> str:
            self.files.append(self._find(folder, _first(found[2]), span))
            return f'{found[1]}="{self.files[-1].absolute()}"'

        self._send(_DATA_FILE.sub(located, line), span)

    def _settings(self, text: str, span: Span) -> None:
        for name, value in _PAIR.findall(text):
            option = _spelt_out(name, self._options)
            if option in _SETTINGS:
                self._send(f"set {option}={value}", span)
            else:
                self.draft.note("Settings that do not describe the circuit are skipped", option or name)

    def _coordinates(self, path: Path | None, *, swapped: bool) -> None:
        if path is None:
            self.draft.note("A file of coordinates is missing, and is skipped")
            return
        self.files.append(path)
        for line, _ in _lines(path):
            try:
                bus, first, second = re.split(r"[\s,]+", line)[:3]
                point = (float(second), float(first)) if swapped else (float(first), float(second))
            except ValueError:
                continue
            self.points[_first(bus).lower()] = point


def _lines(path: Path) -> Iterator[tuple[str, Span]]:
    """Each line that holds a command, without its comment."""
    commented = False
    for number, line in enumerate(read_text(path).split("\n"), 1):
        text = line.strip()
        if commented or text.startswith("/*"):
            commented = "*/" not in text
        elif code := " ".join(_CODE.findall(text)[0].split("\xa0")).strip():
            yield code, Span(str(path), number, line.index(text) + 1, len(code))


def _spelt_out(word: str, known: list[str]) -> str | None:
    """OpenDSS takes any beginning of a word for the first word that begins so."""
    word = word.lower()
    return word if word in known else next((name for name in known if word and name.startswith(word)), None)


def _first(text: str) -> str:
    """The first value, without its quotes or brackets."""
    found = re.search(_VALUE, re.sub(r"(?i)^file\s*=", "", text))
    return "" if found is None else found[0][1:-1].strip() if found[0][0] in "\"'([{" else found[0]


def _located(folder: Path, name: str) -> Path | None:
    """A path as Windows would find it: with either slash, and in any case."""
    try:
        for part in Path(name.replace("\\", "/")).parts:
            if not (folder / part).exists():
                part = min((p.name for p in folder.iterdir() if p.name.lower() == part.lower()), default=part)
            folder /= part
        return folder if name and folder.exists() else None
    except OSError:
        return None
