import io

from firmgrid.compiler import Column, Table
from firmgrid.compiler.cli.terminal import console_on, show_table


def test_numbers_line_up_with_their_own_digits_and_not_with_zeros():
    table = Table("work", "", [Column("cash", "money", ""), Column("size_mva", "number", "")])
    rows = [{"cash": 361.777, "size_mva": 1.2776}, {"cash": 31.461, "size_mva": 0.728}]
    show_table(console_on(out := io.StringIO()), table, rows, "$", len(rows))
    assert out.getvalue().split()[-4:] == ["361.78", "1.278", "31.46", "0.728"]
