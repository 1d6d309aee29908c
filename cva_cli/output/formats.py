"""A table as Parquet, CSV or JSON Lines. The same table always gives the same bytes."""

import json
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from cva_cli.base.threads import Threads
from cva_cli.output.arrow_tables import with_text

_BATCH_ROWS = 4096
_FORMULA_STARTS = b"=+-@\t\r"
_NEED_QUOTES = b',;"\t\r\n'  # a semicolon or a tab separates cells in some spreadsheets


def write_parquet(table: pa.Table, file: BinaryIO) -> None:
    repetitive = [field.name for field in table.schema if field.type != pa.float64() or field.name == "time"]
    pyarrow.parquet.write_table(table, file, use_dictionary=repetitive, write_statistics=repetitive)


def write_csv(table: pa.Table, file: BinaryIO, thread_count: int = 1) -> None:
    """Text is quoted only in a table where some of it has to be, so that tools such as cut see plain names."""
    quoting = "none"
    for position, field in enumerate(table.schema):
        if field.type == pa.string() and table.num_rows:
            column = table.column(position).chunk(0)
            _, offsets, buffer = column.buffers()
            content = buffer.to_pybytes()
            if any(character in content for character in _NEED_QUOTES):
                quoting = "needed"
            first_bytes = np.frombuffer(content + b"\0", np.uint8)[np.frombuffer(offsets, np.int32)].tobytes()
            if any(character in first_bytes for character in _FORMULA_STARTS + b" "):
                table = table.set_column(position, field, with_text(column, _not_a_formula))
    file.write(f"{','.join(table.column_names)}\n".encode())
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style=quoting)

    def formatted(batch: pa.RecordBatch) -> pa.Buffer:
        sink = pa.BufferOutputStream()
        pyarrow.csv.write_csv(batch, sink, options)
        return sink.getvalue()

    # Turning numbers into digits is most of the time that writing takes. A few batches at a time bound the memory.
    batches, step = table.to_batches(_BATCH_ROWS), 4 * thread_count
    with Threads(thread_count) as threads:
        for first in range(0, len(batches), step):
            for text in threads.map(formatted, batches[first : first + step]):
                file.write(text)


def _not_a_formula(text: str) -> str:
    """The text, with a quote in front if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(tuple(_FORMULA_STARTS.decode())) else text


def write_json_lines(table: pa.Table, file: BinaryIO) -> None:
    encode = json.JSONEncoder(ensure_ascii=False, default=str).encode
    for batch in table.to_batches(_BATCH_ROWS):
        file.write("".join(f"{encode(row)}\n" for row in batch.to_pylist()).encode())
