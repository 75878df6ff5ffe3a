"""The options that a refusal advises, pasted as they are, give the right values."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from xdma.cli.entry import main

X = np.random.default_rng(0).integers(100, 900, 240) / 4
DAYS = pd.date_range("2001", periods=240)
WITH_A_GAP = np.where(np.arange(240) == 7, np.nan, X)


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*filter(None, [header]), *rows, ""])


def with_mark(mark):
    return table("date,x", DAYS.date, [mark if np.isnan(x) else x for x in WITH_A_GAP])


DATES, LATER = DAYS.date, (DAYS + pd.Timedelta(days=3)).date
YEARS, AGES = np.arange(1761, 2001), np.arange(240, 0, -1) * 10
SHUFFLED = np.random.default_rng(1).permutation(240)
FIRST_DAYS = [
    f"{day % 12 + 1:02}/{day // 12 % 12 + 1:02}/{2001 + day // 144}" for day in range(240)
]
# The file, the user's own options, the flag whose advice is taken, and the right values.
CASES = {
    "a code": (with_mark(-9999), "", "--missing", WITH_A_GAP),
    "a small code": (with_mark(-1), "", "--missing", WITH_A_GAP),
    "a code with an exponent": (with_mark("-1e30"), "", "--missing", WITH_A_GAP),
    "a word": (with_mark("no data"), "", "--missing", WITH_A_GAP),
    "a real value": (with_mark(-999), "", "--missing none", np.nan_to_num(WITH_A_GAP, nan=-999)),
    "several columns": (table("date,x,y", DATES, X, -X), "", "--var", np.stack([X, -X], 1)),
    "a word in another column": (table("date,x,y", DATES, X, ["oops", *X[1:]]), "", "--var", X),
    "a repeated name": (table("date,x,x", DATES, X, -X), "--var x", "--var", X),
    "no names": (table("", DATES, X), "--var x", "--var", X),
    "thousands": (
        table("date;x", DATES, [f"1.{x * 4:.0f}" for x in X], separator=";"),
        "",
        "--decimal ,",
        1000 + 4 * X,
    ),
    "two dates": (table("a,b,x", DATES, LATER, X), "", "--time-column", X),
    "day or month": (
        table("date,x", np.array(FIRST_DAYS)[SHUFFLED], X[SHUFFLED]),
        "--irregular steps",
        "--date-order",
        X,
    ),
    "no date": (table("date,x", [*DATES[:-1], "2001-02-30"], X), "", "--time-column none", X),
    "dates backwards": (
        table("", [7] * 240, DAYS.strftime("%Y%m%d")[::-1], X[::-1]),
        "--var column_3",
        "--time-column",
        X,
    ),
    "two ages": (
        table("gas_ageBP,ice_ageBP,x", AGES, AGES + 900, X),
        "--var x",
        "--time-column",
        X,
    ),
    "ages in two units": (
        table("age (BP),age (ka),x", AGES, AGES / 1e3, X),
        "--var x --time-column 'age (BP),age (ka)'",
        "--time-column",
        X,
    ),
    "months without a year": (
        table("Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec", X, *[-X] * 11),
        "",
        "--var",
        X,
    ),
    "repeats": (table("date,x", [*DATES, *DATES], [*X, *-X]), "", "--duplicates", X),
    "stacked by a number": (
        table("gauge,date,x", [7] * 240 + [9] * 240, [*DATES, *DATES], [*X, *-X]),
        "--var x",
        "--station-column",
        np.stack([X, -X], 1),
    ),
    "repeats of a station": (
        table("station,date,x", [*"A" * 240, *"B" * 241], [*DATES, *DATES, DATES[0]], [*X, *-X, 5]),
        "",
        "--duplicates",
        np.stack([X, -X], 1),
    ),
    "no station": (table("station,date,x", [*"A" * 239, ""], DATES, X), "", "--station-column", X),
    "empty rows": (table("x", [f"{x}\n" if x % 1 == 0 else x for x in X]), "", "--time-column", X),
    "Japanese": (
        table("年月日,最高気温,起時", DATES, X, [f"{day} 14:10" for day in DATES]).encode("cp932"),
        "",
        "--encoding",
        X,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_pasted_advice_gives_the_right_values(tmp_path, capsys, monkeypatch, name):
    content, own, flag, expected = CASES[name]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    command = ["hurst", "a.csv", "--no-deseasonalize", *shlex.split(own)]
    assert main(command) != 0
    refusal = capsys.readouterr().err
    value = "" if " " in flag else r"[ =](?:'[^']*'|[^\s;]*[^\s.,;])"
    advice = re.search(flag + value, refusal)
    assert advice, refusal
    command += shlex.split(advice[0])
    assert main([*command, "-o", "pasted.csv"]) == 0, capsys.readouterr().err
    pasted = pd.read_csv("pasted.csv").filter(regex=r"^sigma_\d+$")
    scales = [int(column.removeprefix("sigma_")) for column in pasted]
    # The fluctuation function of the right values stands for them.
    clean = pd.DataFrame(expected).to_csv(
        index=False, header=["a", "b"][: expected.ndim], na_rep="NaN"
    )
    (tmp_path / "clean.csv").write_text(clean)
    assert not main(
        [
            "hurst",
            "clean.csv",
            "--var",
            "*",
            "--missing",
            "none",
            "--scales",
            ",".join(map(str, scales)),
            "-o",
            "right.csv",
        ]
    )
    assert_array_equal(pasted, pd.read_csv("right.csv")[list(pasted)])
