import pytest

from xdma.io.tables import read_table


@pytest.fixture
def read(tmp_path):
    """Save text, bytes or a list of lines as a file and read it as a table."""

    def save_and_read(content, **options):
        text = "\n".join(content) + "\n" if isinstance(content, list) else content
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return read_table(path, **options)

    return save_and_read
