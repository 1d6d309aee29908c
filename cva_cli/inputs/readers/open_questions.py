"""The lines of a drafted YAML file that still ask a question. No file is read while it has any."""

import re

from cva_cli.base.errors import Fault, InputError, Place

MARK = "?? "
QUESTION_START = "  # "
NO_ANSWER = "..."  # stands where no answer is likely

_MARKED = re.compile(rf"^[ \t]*{re.escape(MARK)}(.*)$", re.MULTILINE)


def refuse_open_questions(text: str, file: str) -> None:
    """Raise InputError with a fault for each marked line, which is `?? likely answer  # the question`."""
    faults = []
    for match in _MARKED.finditer(text) if MARK in text else ():
        answer, _, question = f"  {match[1]}".partition(QUESTION_START)
        place = Place(file, text.count("\n", 0, match.start()) + 1, "open question")
        cause, action = question.strip().rstrip(".") or "Is this right?", "If that is right,"
        if answer := answer.strip().rstrip(","):
            cause += f"{'' if cause.endswith('?') else '.'} The draft has `{answer}`"
            action = "Fill in the dots, and" if NO_ANSWER in answer else "Correct it if need be, and"
        faults.append(Fault(place, cause, f"{action} delete the {MARK.strip()}"))
    if faults:
        raise InputError(faults)
