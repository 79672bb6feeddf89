"""Reads the assignments of a MATLAB file as data: matrices, arithmetic and indexing, and nothing that acts.

Whatever else a file holds is refused with its line, since to pass over it could change what the figures mean.
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from itertools import chain

from firmgrid.dsl import Span, SpecError, mistake

Matrix = list[list[float]]

_NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
_NUMBER = r"(?:[0-9]+(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TEXT = r"""(?<![\w\])'.])'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_COMMENT = re.compile(
    rf"({_TEXT})|^[ \t]*%\{{[ \t]*$(?s:.*?)(?:^[ \t]*%\}}[ \t]*$|\Z)|[%#].*|\.\.\..*\n?", re.M
)
_PLAIN_ROW = re.compile(rf"((?:[-+]?{_NUMBER}(?:[ \t,]++|(?=[;\n\]])))++)(?=[;\n\]])")
_SKIPPED = re.compile(rf"{_TEXT}|[][(){{}};\n]")
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "abs": abs,
    **{name: getattr(math, name) for name in "sqrt sin cos tan asin acos atan exp log log10".split()},  # noqa: SIM905
}
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_MOST_DEPTH = 64


class Script:
    """The variables that a file assigns.

    `constants` holds what each function such as `idx_bus` returns, in order. Of the fields of a struct, only
    those in `fields` are worked out.
    """

    def __init__(
        self, text: str, file: str, constants: Mapping[str, Mapping[str, int]], fields: Collection[str]
    ) -> None:
        self.values: dict[str, Matrix] = {"pi": [[math.pi]], "true": [[1.0]], "false": [[0.0]]}
        self.values |= {name: [[float(name)]] for name in ("Inf", "inf", "NaN", "nan")}
        #: The name of the function's first result, and the fields that were passed over.
        self.result, self.skipped = "mpc", set[str]()
        self._source, self._file, self._constants, self._fields = text, file, constants, fields
        self._text = _COMMENT.sub(lambda found: found[1] or " " * len(found[0]), text) + "\n"
        self._at = self._depth = 0
        self._budget = 200_000 + 10 * len(text)
        self._in_brackets = False
        self._ends: list[int] = []
        self._row_places: list[int] = []
        self._places: dict[str, list[int]] = {}
        while self._take(r"[\s;,]*") is not None and self._at < len(self._text):
            if self._take(r"return\b"):
                break
            self._statement()

    def where(self, name: str, row: int = 0) -> Span:
        """Where a row of a variable was written."""
        places = self._places[name]
        return self._span(places[row if row < len(places) else 0])

    def _span(self, at: int) -> Span:
        at = min(at, len(self._source))
        return Span(self._file, self._source.count("\n", 0, at) + 1, at - self._source.rfind("\n", 0, at))

    def _error(self, message: str, at: int | None = None, hint: str | None = None) -> SpecError:
        return mistake("bad-matpower", message, self._span(self._at if at is None else at), hint)

    def _unsupported(self, what: str, at: int) -> SpecError:
        hint = "the file is read and not run; write its figures out with MATPOWER's savecase"
        return mistake("unsupported-matlab", f"{what} cannot be read as data", self._span(at), hint)

    def _take(self, pattern: str) -> str | None:
        """The text that matches next, after any blanks."""
        found = re.compile(rf"[^\S\n]*+({pattern})").match(self._text, self._at)
        if found is None:
            return None
        self._at = found.end()
        return found[1]

    def _expect(self, pattern: str, wanted: str) -> None:
        if self._take(pattern) is None:
            self._take("")
            raise self._error(f"{wanted} was expected here")

    def _spend(self, cells: float) -> None:
        if not cells <= self._budget:
            raise mistake(
                "too-large", "this makes far more figures than the file holds", self._span(self._at)
            )
        self._budget -= int(cells)

    def _statement(self) -> None:
        start = self._at
        if header := self._take(r"function\b.*"):
            found = re.match(r"function\s*+\[?\s*+(\w+)", header)
            self.result = found[1] if found else self.result
        elif self._take(r"define_constants\b"):
            self.values |= {
                name: [[float(n)]] for part in self._constants.values() for name, n in part.items()
            }
        elif names := self._take(rf"\[[\w \t,~]*+\][ \t]*=[ \t]*(?:{'|'.join(self._constants)})\b"):
            *targets, function = re.findall(r"\w+|~", names)
            numbers = self._constants[function].values()
            self.values |= {name: [[float(n)]] for name, n in zip(targets, numbers, strict=False)}
            self._take(r"\(\)")
        elif not self._take(r"end(?:function)?\b"):
            self._assignment(start)
        self._expect(r"[;,\n]|\Z", "the end of the statement")

    def _assignment(self, start: int) -> None:
        name = self._take(rf"(?>{_NAME})(?=[ \t]*[=({{])") or ""
        if "." in name and name.split(".")[1] not in self._fields:
            self.skipped.add(name.split(".")[1])
            self._skip()
            return
        part = self._subscripts(self.values[name]) if name in self.values and self._take(r"\(") else None
        if not name or not self._take("=(?!=)"):
            raise self._unsupported("this statement", start)
        if part is None and self._take(r"(?=['\"{])") is not None:
            self.values.pop(name, None)
            self._skip()
            return
        self._row_places = []
        value = self._expression()
        if part is None:
            self.values[name], self._places[name] = value, self._row_places or [start]
            return
        rows, columns = part
        self._spend(len(rows) * len(columns) + _size(self.values[name]))
        if _shape(value) not in ((1, 1), (len(rows), len(columns))):
            raise self._error("the two sides of this assignment differ in size", start)
        self.values[name] = changed = [list(row) for row in self.values[name]]
        for row, cells in zip(rows, _spread(value, len(rows), len(columns)), strict=True):
            for column, cell in zip(columns, cells, strict=True):
                changed[row][column] = cell

    def _skip(self) -> None:
        depth = 0
        for found in _SKIPPED.finditer(self._text, self._at):
            depth += (found[0] in "[({") - (found[0] in "])}")
            if depth <= 0 and found[0] in ";\n":
                self._at = found.start()
                return
        raise self._error("a bracket in this statement is never closed")

    def _expression(self, *, in_brackets: bool = False) -> Matrix:
        outer, self._in_brackets = self._in_brackets, in_brackets
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise mistake("too-deep", f"brackets are nested over {_MOST_DEPTH} deep", self._span(self._at))
        parts = [self._sum()]
        while len(parts) < 3 and self._take(":"):
            parts.append(self._sum())
        self._depth, self._in_brackets = self._depth - 1, outer
        return parts[0] if len(parts) == 1 else self._range(parts)

    def _range(self, parts: list[Matrix]) -> Matrix:
        if any(_shape(part) != (1, 1) for part in parts) or (len(parts) == 3 and not parts[1][0][0]):
            raise self._error("a range needs single numbers, and a step other than 0")
        first, step, last = parts[0][0][0], parts[1][0][0] if len(parts) == 3 else 1.0, parts[-1][0][0]
        count = max((last - first) / step + 1 + 1e-10, 0)
        self._spend(count)
        return [[first + step * n for n in range(int(count))]] if count >= 1 else []

    def _sum(self) -> Matrix:
        value = self._product()
        # Between brackets, `1 -2` is two figures, and `1 - 2` and `1-2` are one.
        while sign := self._take(r"(?<!\s)[-+]|[-+](?=\s)" if self._in_brackets else "[-+]"):
            value = self._combine(sign, value, self._product())
        return value

    def _product(self) -> Matrix:
        value = self._signed(self._power)
        while sign := self._take(r"\.?[*/]"):
            value = self._combine(sign, value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Matrix]) -> Matrix:
        negative = (self._take("[-+][-+ ]*") or "").count("-") % 2
        return self._apply(operator.neg, operand()) if negative else operand()

    def _power(self) -> Matrix:
        value = self._primary()
        while sign := self._take(r"\.?\^|(?<!\s)\.?'"):
            if sign.endswith("'"):
                self._spend(_size(value))
                value = [list(column) for column in zip(*value, strict=True)]
            else:
                value = self._combine(sign, value, self._signed(self._primary))
        return value

    def _primary(self) -> Matrix:
        if number := self._take(_NUMBER):
            return [[float(number)]]
        if self._take(r"\["):
            return self._matrix()
        if self._take(r"\("):
            value = self._expression()
            self._expect(r"\)", "a closing bracket")
            return value
        self._take("")
        start, name = self._at, self._take(_NAME)
        if name is None:
            raise self._error("a number, a name or a bracket was expected here")
        if name == "end" and self._ends:
            return [[float(self._ends[-1])]]
        opened = self._take(r"(?<!\s)\(" if self._in_brackets else r"\(")
        if name in self.values:
            return self._part(self.values[name]) if opened else self.values[name]
        if not opened or name not in _FUNCTIONS:
            raise self._unsupported(f"`{name[:40]}`", start)
        value = self._apply(_FUNCTIONS[name], self._expression())
        self._expect(r"\)", "a closing bracket")
        return value

    def _part(self, matrix: Matrix) -> Matrix:
        rows, columns = self._subscripts(matrix)
        self._spend(len(rows) * len(columns))
        return [[matrix[row][column] for column in columns] for row in rows if columns]

    def _subscripts(self, matrix: Matrix) -> tuple[list[int], list[int]]:
        height, width = _shape(matrix)
        rows = self._subscript(height)
        self._expect(",", "a comma and a column")
        columns = self._subscript(width)
        self._expect(r"\)", "a closing bracket")
        return rows, columns

    def _subscript(self, size: int) -> list[int]:
        self._spend(size)
        if self._take(":"):
            return list(range(size))
        start = self._at
        self._ends.append(size)
        numbers = list(chain.from_iterable(self._expression()))
        self._ends.pop()
        self._spend(len(numbers))
        if not all(1 <= number <= size and number.is_integer() for number in numbers):
            raise self._error(f"an index here must be a whole number from 1 to {size}", start)
        return [int(number) - 1 for number in numbers]

    def _matrix(self) -> Matrix:
        rows: Matrix = []
        places: list[int] = []
        opening = self._at - 1
        while self._take(r"[\s;]*") is not None and not self._take(r"\]"):
            start = self._at
            if start >= len(self._text):
                raise self._error("this bracket is never closed", opening)
            block = self._row()
            if rows and block and len(block[0]) != len(rows[0]):
                message = f"this row has {len(block[0])} figures, and the first has {len(rows[0])}"
                raise self._error(message, start)
            rows += block
            places += [start] * len(block)
        self._row_places = places
        return rows

    def _row(self) -> Matrix:
        if plain := _PLAIN_ROW.match(self._text, self._at):
            self._at = plain.end()
            return [[float(cell) for cell in plain[1].replace(",", " ").split()]]
        blocks = []
        while self._take(r"(?=[;\n\]])") is None:
            if block := self._expression(in_brackets=True):
                blocks.append(block)
                self._spend(_size(block))
            self._expect(r",|(?<=\s)|(?=[;\n\]])", "a blank or a comma")
        if len({len(block) for block in blocks}) > 1:
            raise self._error("the parts of this row differ in height")
        return [list(chain.from_iterable(parts)) for parts in zip(*blocks, strict=True)]

    def _apply(self, function: Callable[..., float], *operands: Matrix) -> Matrix:
        self._spend(_size(operands[0]))
        try:
            return [list(map(function, *rows)) for rows in zip(*operands, strict=True)]
        except (ArithmeticError, ValueError):
            raise self._error("this has no real, finite value") from None

    def _combine(self, sign: str, left: Matrix, right: Matrix) -> Matrix:
        single = _shape(left) == (1, 1), _shape(right) == (1, 1)
        if not {"*": any(single), "/": single[1], "^": all(single)}.get(sign, True):
            raise self._unsupported(f"`{sign}` between matrices", self._at)
        if not any(single) and _shape(left) != _shape(right):
            raise self._error(f"the two sides of `{sign}` differ in size")
        shape = _shape(right if single[0] else left)
        return self._apply(_OPERATORS[sign[-1]], _spread(left, *shape), _spread(right, *shape))


def _shape(matrix: Matrix) -> tuple[int, int]:
    return len(matrix), len(matrix[0]) if matrix else 0


def _size(matrix: Matrix) -> int:
    return math.prod(_shape(matrix))


def _spread(matrix: Matrix, height: int, width: int) -> Matrix:
    return [matrix[0] * width] * height if _shape(matrix) == (1, 1) else matrix
