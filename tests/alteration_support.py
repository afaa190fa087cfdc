"""Every way in which one word or one line of a text file may be mistyped, restyled or misplaced."""

import re

WORD = re.compile(r"[^\W\d_]{3,}")


def respellings(word):
    middle = len(word) // 2
    return {
        word.upper(),
        word.lower(),
        word.title(),
        word[:middle] + word[middle + 1 :],
        word[:middle] + "x" + word[middle + 1 :],
        word[: middle - 1] + word[middle] + word[middle - 1] + word[middle + 1 :],
        word + "s",
        "my_" + word,
    } - {word}


def alterations(text, reach=None):
    """Texts with one word respelt, or one line of words moved, commented out or given other separators.

    A line moves by `reach` lines at most, or else to either end.
    """
    for word in WORD.finditer(text):
        for spelling in sorted(respellings(word[0])):
            yield text[: word.start()] + spelling + text[word.end() :]
    lines = text.split("\n")
    for number, line in enumerate(lines):
        if not WORD.search(line):
            continue
        others = lines[:number] + lines[number + 1 :]
        for place in range(len(lines)):
            if place != number and (not reach or abs(place - number) <= reach or place in (0, len(others))):
                yield "\n".join([*others[:place], line, *others[place:]])
        restyled = {line.replace("=", mark) for mark in (": ", " = ", " ")}
        restyled |= {"# " + line, "  " + line, line + " (new)", " ".join(reversed(line.split()))}
        for other in sorted(restyled - {line}):
            yield "\n".join([*lines[:number], other, *lines[number + 1 :]])
