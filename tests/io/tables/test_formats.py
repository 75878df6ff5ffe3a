"""Files known by their content: text, Parquet and workbooks."""

import datetime
import decimal
import gzip
import sys
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xdma
from xdma.errors import MissingExtraError, OptionError, XdmaError, XdmaWarning
from xdma.io.paths import is_table, tables_among
from xdma.io.tables import read_table

DAYS = pd.bdate_range("2024-03-01", periods=20, name="date")
WIDE = pd.DataFrame({"A": np.arange(20) % 7 + 1.125, "B": np.arange(20) * 10.0 + 100}, DAYS)
LONG = WIDE.melt(var_name="ticker", value_name="close", ignore_index=False).reset_index()


@pytest.mark.parametrize("name", ["index.data", "index", "index.long.gz", "index.xls"])
def test_text_is_a_table_under_any_name(tmp_path, name):
    content = WIDE.to_csv().encode()
    (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    assert_array_equal(xdma.open_record(tmp_path / name, var="A"), WIDE.A)


def test_what_is_no_table(tmp_path):
    xr.Dataset({"a": ("t", [1.0])}).to_netcdf(tmp_path / "grid.dat")
    (tmp_path / "grid.gz").write_bytes(gzip.compress((tmp_path / "grid.dat").read_bytes()))
    (tmp_path / "failed.nc").write_text("404 Not Found")
    (tmp_path / "store.csv").mkdir()
    assert not any(map(is_table, tmp_path.iterdir()))


def test_a_folder_gives_its_plain_tables_first(tmp_path):
    names = [tmp_path / name for name in ("README.md", "a.xlsx", "a.csv")]
    assert (tables_among(names), tables_among(names[:2])) == ([names[2]], [names[1]])


@pytest.fixture
def parquet(tmp_path):
    pytest.importorskip("pyarrow")

    def save_and_open(frame, **options):
        frame.to_parquet(tmp_path / "prices")
        return xdma.open_record(tmp_path / "prices", **options)

    return save_and_open


@pytest.mark.parametrize(
    "frame",
    [
        WIDE,
        WIDE.rename_axis(None),
        WIDE.reset_index(),
        WIDE.tz_localize("America/New_York"),
        WIDE.set_axis(DAYS.date),
        WIDE.set_axis(DAYS.strftime("%d.%m.%Y")),
        WIDE.map(lambda value: decimal.Decimal(str(value))),
        WIDE.astype({"A": "float32", "B": "Int64"}).assign(tags=[["x"]] * 20),
    ],
)
def test_wide_parquet(parquet, frame):
    record = parquet(frame, var="*")
    assert_array_equal(record.T, WIDE)
    assert_array_equal(record.time, DAYS)


@pytest.mark.parametrize("kind", [str, "category"])
def test_long_parquet(parquet, kind):
    record = parquet(LONG.astype({"ticker": kind}).assign(volume=7), var="close")
    assert_array_equal(record, WIDE)
    assert record.station.long_name == "ticker"


def test_two_levels_of_names_in_parquet(parquet):
    assert_array_equal(parquet(pd.concat({"Close": WIDE}, axis=1), var="Close B"), WIDE.B)


def test_faults_in_parquet(parquet, tmp_path):
    with pytest.raises(XdmaError, match="row 3: '-9999'"):
        parquet(WIDE.replace(3.125, -9999), var="A")
    with pytest.raises(XdmaError, match="row 3: 'inf'"):
        parquet(WIDE.replace(3.125, np.inf), var="A")
    with pytest.raises(XdmaError, match="row 2: '' in column 'date'"):
        parquet(WIDE.set_axis(DAYS.where(DAYS[1] != DAYS)), var="A")
    (tmp_path / "cut").write_bytes((tmp_path / "prices").read_bytes()[:-50])
    with pytest.raises(XdmaError, match="cannot be read as Parquet"):
        read_table(tmp_path / "cut")


def cell_xml(value):
    if isinstance(value, datetime.datetime):
        return f'<c s="1"><v>{(value - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)}</v></c>'
    if isinstance(value, str):
        return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    return f"<c><v>{value}</v></c>"


def write_workbook(path, **sheets):
    """The least that makes an xlsx file."""
    relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = "".join(
        f'<sheet name="{n}" sheetId="{i + 1}" r:id="{n}"/>' for i, n in enumerate(sheets)
    )
    targets = "".join(
        f'<Relationship Id="{n}" Type="{relation}/worksheet" Target="worksheets/{n}.xml"/>'
        for n in sheets
    )
    members = {
        "_rels/.rels": f'<Relationships><Relationship Id="w" Type="{relation}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns:r="{relation}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{targets}</Relationships>",
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
        "</styleSheet>",
    }
    for name, rows in sheets.items():
        body = "".join(f"<row>{''.join(map(cell_xml, row))}</row>" for row in rows)
        members[f"xl/worksheets/{name}.xml"] = (
            f"<worksheet><sheetData>{body}</sheetData></worksheet>"
        )
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def rows_of(frame):
    return [list(frame), *frame.itertuples(index=False)]


def test_the_sheets_of_a_workbook(tmp_path):
    pytest.importorskip("python_calamine")
    wide = [['Prices, "made up"'], [], *rows_of(WIDE.reset_index()), ["Source:\nnone"]]
    one = write_workbook(tmp_path / "one", Notes=[["Read me", 2024]], Wide=wide)
    assert_array_equal(xdma.open_record(one, var="*").T, WIDE)
    two = write_workbook(tmp_path / "two.xlsx", Wide=wide, Long=rows_of(LONG))
    with pytest.warns(XdmaWarning, match="first was read.*sheet='Long'"):
        assert_array_equal(read_table(two).time, DAYS)
    assert_array_equal(xdma.open_record(two, sheet="long"), WIDE)
    with pytest.raises(OptionError, match="no sheet 'Tall', only 'Wide', 'Long'"):
        read_table(two, sheet="Tall")


def test_hours_and_faults_in_a_workbook(tmp_path):
    pytest.importorskip("python_calamine")
    hours = pd.date_range("2024", periods=30, freq="h")
    rows = [["time", "x"], *zip(hours, [1.234, 562] * 15, strict=True)]
    table = read_table(write_workbook(tmp_path / "a.xlsx", S=rows))
    assert_array_equal(table.time, hours)
    assert_array_equal(table.x[:2], [1.234, 562])
    rows[4] = (hours[3], "broken")
    with pytest.raises(XdmaError, match="row 5: 'broken'"):
        read_table(write_workbook(tmp_path / "b.xlsx", S=rows))
    (tmp_path / "c.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(XdmaError, match="cannot be read as a workbook"):
        read_table(tmp_path / "c.xls")


@pytest.mark.parametrize(
    ("module", "start", "extra"),
    [
        ("pyarrow.parquet", b"PAR1\x15", "parquet"),
        ("python_calamine", b"\xd0\xcf\x11\xe0", "excel"),
    ],
)
def test_a_missing_extra_is_named(read, monkeypatch, module, start, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=f"'{extra}' extra"):
        read(start)


def test_only_a_workbook_has_sheets(read):
    with pytest.raises(OptionError, match="only to workbooks"):
        read(WIDE.to_csv(), sheet="A")
