"""Names that two runs spell differently, though either run would take the two for one."""

from collections.abc import Iterable

from cva_cli.inputs.schemas.problems import loosely, respelling


def new_spellings(old: Iterable[str], new: Iterable[str], exact: Iterable[str] = ()) -> dict[str, str]:
    """The new spelling of each old name that has changed only its letter case or its spacing.

    A name that could be either of two stays as it is. So do those in `exact`, such as trades' ids.
    """
    before, after, kept = set(old), set(new), set(exact)
    gone, come = before - after - kept, after - before - kept
    forward, back = respelling(come, loosely), respelling(gone, loosely)
    return {name: spelt for name in gone if (spelt := forward(name)) != name and back(spelt) == name}
