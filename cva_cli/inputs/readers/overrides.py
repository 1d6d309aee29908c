"""`--set KEY=VALUE`, applied to the run file's tree before anything in it is read."""

from typing import Any

from cva_cli.base.errors import InputError, Place, refusal
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.linked_files import open_part
from cva_cli.inputs.readers.yaml_documents import Document, Mapping, Origin, Sequence, copied, new_mapping
from cva_cli.inputs.readers.yaml_parsing import parse_yaml
from cva_cli.inputs.schemas.limits import MAXIMUM_NESTING
from cva_cli.inputs.schemas.problems import quote

_PARTS = ("market", "portfolio", "model")


def apply_override(run: Document, override: str, reading: Reading) -> None:
    """The value is YAML, and null removes the key. A list's item is named by its id, or by its position from 0."""
    key, equals, text = override.partition("=")
    place, names = Place(f"--set {key.strip()}"), key.strip().split(".")
    if not equals or not key.strip() or not text.strip() or len(names) > MAXIMUM_NESTING:
        cure = "Write KEY=VALUE, as in simulation.paths=50000"
        raise refusal(Place("--set"), f"{quote(override)} is not a key with a value", cure)
    if names[0] in _PARTS and len(names) > 1 and isinstance(run.root.get(names[0]), str):
        run.root[names[0]] = open_part(run, names[0], reading)

    node: Any = run.root
    while True:
        step, names = _step(node, names, place)
        if not names:
            break
        child = node[step] if step in node.lines else None
        if child is None:
            node[step], node.lines[step] = new_mapping(node.origin), place
        elif isinstance(child, Mapping | Sequence):
            node[step] = copied(child)
        else:
            raise refusal(place, f"{step} is {quote(child)}, which has no keys", f"Set {step} as a whole")
        node = node[step]
    try:
        value = parse_yaml(text, Origin(place.file, node.origin.folder), reading.findings)
    except InputError as error:
        raise refusal(place, error.faults[0].cause, error.faults[0].cure) from None
    if value is not None or isinstance(node, Sequence) or step not in node:
        node[step], node.lines[step] = value, place  # null for an absent key is kept, so that a misspelt one is caught
    else:
        del node[step], node.lines[step]


def _step(node: Mapping | Sequence, names: list[str], place: Place) -> tuple[Any, list[str]]:
    """The next key, and the names that are left. A key that exists may have dots in it, as "Acme S.A." does."""
    keys: dict[Any, Any] = dict(zip(node, node, strict=True)) if isinstance(node, Mapping) else {}
    if isinstance(node, Sequence):
        keys = {str(position): position for position in range(len(node))}
        keys |= {item.get("id"): position for position, item in enumerate(node) if isinstance(item, Mapping)}
    for count in range(len(names), 0, -1):
        if (name := ".".join(names[:count])) in keys:
            return keys[name], names[count:]
    if isinstance(node, Sequence):
        raise refusal(
            place, f"the list has no item {quote(names[0])}", "Name an item by its id, or its position from 0"
        )
    return names[0], names[1:]
