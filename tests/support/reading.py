"""Reading files that a test has made in memory."""

import io

import shiftpoint as sp


def read(content, **options):
    return sp.read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def saved(write, **options):
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def lines(*rows, separator=","):
    """A row is text, or a list of cells."""
    cells = (row if isinstance(row, str) else separator.join(map(str, row)) for row in rows)
    return "\n".join(cells) + "\n"
