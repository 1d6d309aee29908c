"""Writing XML."""

from xml.sax.saxutils import escape

from ore_inputs.case import (
    Record,
)


def fields(**values: object) -> str:
    """One XML element for each keyword."""
    return "".join(f"<{name}>{escape(str(value))}</{name}>" for name, value in values.items())


def node(head: str, *children: str, **values: object) -> str:
    """An XML element; `head` is its name and any attributes."""
    return f"<{head}>{fields(**values)}{''.join(children)}</{head.split()[0]}>\n"


def parameters(head: str, values: Record) -> str:
    """An element that holds one named Parameter for each of the values."""
    return node(head, *(node(f'Parameter name="{name}"', escape(str(value))) for name, value in values.items()))
