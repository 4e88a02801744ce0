"""Converters for the values of flags, as argparse's ``type``."""


def positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise ValueError
    return float(text)


def count(text: str) -> int:
    positive(text)
    return int(text)


def seed(text: str) -> int:
    if int(text) < 0:
        raise ValueError
    return int(text)


def comma_list(text: str) -> list[str]:
    return text.split(",")


# argparse puts these in its message: "invalid positive number value: 'x'".
positive.__name__, count.__name__, seed.__name__ = "positive number", "count", "seed"
