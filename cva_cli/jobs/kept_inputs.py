"""inputs.zip: the files that a run read, byte for byte, with what its command line added to them.

A file is filed under the path by which the run asked for it. A later job starts from the same path of the run file, so
it asks for the same paths, and is given the kept bytes. No path inside the files has to be rewritten.
"""

import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

from cva_cli.base.errors import Place, refusal
from cva_cli.inputs.readers.files import STANDARD_INPUT, InputFile, Source, read_source, source_key, too_large
from cva_cli.inputs.schemas.limits import MAXIMUM_MEMORY, MAXIMUM_TABLE_BYTES
from cva_cli.jobs.request import Request
from cva_cli.output.folder import require_manifest
from cva_cli.output.manifest import KEPT_INPUTS, MANIFEST

_CONTENTS = "contents.json"
_NO_TIME = 1980, 1, 1, 0, 0, 0  # the earliest that the format holds: the same inputs give the same bytes


def pack_inputs(request: Request, sources: dict[str, Source]) -> bytes:
    """The archive of a job's files. `sources` are by the path that was asked for."""
    members: dict[str, str] = {}
    taken = {_CONTENTS}
    for path in sources:
        member = name = "standard-input.yaml" if path == STANDARD_INPUT else _plain(Path(path).name)
        if member.casefold() in taken:
            member = f"{len(taken)}/{name}"
        members[path] = member
        taken.add(member.casefold())
    contents = {
        "run": source_key(request.run_file),
        "overrides": list(request.overrides),
        "counterparties": list(request.counterparties),
        "files": members,
    }
    files = {member: sources[path].content for path, member in members.items()}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for member, content in ({_CONTENTS: json.dumps(contents, indent=2).encode()} | files).items():
            entry = zipfile.ZipInfo(member, _NO_TIME)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return packed.getvalue()


def _plain(name: str) -> str:
    """A file's name without the bytes that are not text, which an archive cannot hold."""
    return name.encode(errors="replace").decode()


def is_kept(run_file: Path | None) -> bool:
    """Whether the argument for a run file is an output folder, or the archive from one."""
    return run_file is not None and (run_file.is_dir() or run_file.suffix == ".zip")


def unpack_inputs(request: Request) -> tuple[Request, dict[str, Source]]:
    """For a request that names kept inputs, the request of their run and its files. Any other is left as it is.

    The request's own overrides apply after the kept ones, and its own counterparties in place of the kept ones.
    """
    if request.run_file is None or not is_kept(request.run_file):
        return request, {}
    packed = _read_archive(request.run_file)
    try:
        with zipfile.ZipFile(io.BytesIO(packed.content)) as archive:
            if any(entry.file_size > MAXIMUM_TABLE_BYTES for entry in archive.infolist()):
                raise too_large(packed.name, MAXIMUM_TABLE_BYTES)
            contents = json.loads(archive.read(_CONTENTS))
            sources = {
                path: _source(packed, path, name, archive.read(name)) for path, name in contents["files"].items()
            }
        kept = replace(
            request,
            run_file=None if contents["run"] == STANDARD_INPUT else Path(contents["run"]),
            overrides=[*map(str, contents["overrides"]), *request.overrides],
            counterparties=request.counterparties or [*map(str, contents["counterparties"])],
            keep_inputs=True,  # or a run into the same folder would remove the only copy
        )
        if source_key(kept.run_file) in sources:
            return kept, sources
    except (zipfile.BadZipFile, zlib.error, ValueError, TypeError, KeyError, AttributeError, RuntimeError, EOFError):
        pass
    cure = "Name a run file, or a folder that cva run --keep-inputs wrote"
    raise refusal(Place(packed.name), "it is damaged, or cva did not write it", cure)


def _read_archive(path: Path) -> Source:
    """The archive itself, or that of a folder, whose manifest must vouch for it."""
    if not path.is_dir():
        return read_source(path, MAXIMUM_MEMORY)
    if not (path / MANIFEST).exists():
        cure = f"Name the run file, such as {path / 'run.yaml'}, or a folder that cva run --keep-inputs wrote"
        raise refusal(Place(str(path)), "it is a directory, and holds no results", cure)
    if (entry := require_manifest(path)["files"].get(KEPT_INPUTS)) is None:
        cure = "Name that day's run file, and from now on give cva run the option --keep-inputs"
        raise refusal(Place(str(path)), "its inputs were not kept", cure)
    packed = read_source(path / KEPT_INPUTS, MAXIMUM_MEMORY)
    if packed.record.sha256 != entry["sha256"]:
        raise refusal(Place(packed.name), f"it does not match {MANIFEST}", "The folder was changed: run the job again")
    return packed


def _source(packed: Source, path: str, member: str, content: bytes) -> Source:
    """A kept file as if it had been read from `path`, but named by its place in the archive."""
    record = InputFile(f"{packed.record.path}/{member}", hashlib.sha256(content).hexdigest())
    return Source(f"{packed.name}/{member}", Path(path).parent, content, record)
