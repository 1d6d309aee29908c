"""The lines of a drafted YAML file that still ask a question. No file is read while it has any."""

import re

from cva_cli.base.errors import Fault, InputError, Place

MARK = "?? "
QUESTION_START = "  # "

_MARKED = re.compile(rf"^[ \t]*{re.escape(MARK)}(.*)$", re.MULTILINE)


def refuse_open_questions(text: str, file: str) -> None:
    """Raise InputError with a fault for each marked line, which is `?? likely answer  # the question`."""
    faults = []
    for match in _MARKED.finditer(text) if MARK in text else ():
        answer, _, question = match[1].partition(QUESTION_START)
        place = Place(file, text.count("\n", 0, match.start()) + 1, "open question")
        cause = f"{question.strip() or 'Is this right?'} The draft has `{answer.strip()}`"
        action = "Put the answer in place of the dots" if "..." in answer else "Correct it if need be"
        faults.append(Fault(place, cause, f"{action}, and delete the {MARK.strip()}"))
    if faults:
        raise InputError(faults)
