"""Small pieces of text that every layer needs."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Text for one line of a terminal or a plot, with control characters spelt out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
