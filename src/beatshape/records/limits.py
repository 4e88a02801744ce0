"""What is accepted. Past a limit the refusal comes before any signal is read."""

from beatshape.errors import BeatshapeError

MIN_RATE_HZ = 100
MAX_RATE_HZ = 20_000
MAX_CHANNELS = 512
MAX_RECORD_SECONDS = 31 * 24 * 3600
MAX_WINDOW_SECONDS = 600
MAX_HEADER_BYTES = 2**20
MAX_LINE_CHARACTERS = 2**20
MAX_UNPACKED_BYTES = 2**28
MAX_MARKUP_ELEMENTS = 2_000_000
MAX_RECORDS_IN_A_FILE = 5_000_000
MAX_UNPACKED_WORKBOOK_BYTES = 2**30
MAX_UNPACKED_ARCHIVE_BYTES = 2**30
MAX_FILES_IN_AN_ARCHIVE = 200_000
MAX_PDF_PAGES = 20
MAX_PDF_PATHS = 250_000
MAX_PDF_TRACES = 1000
MAX_PDF_DRAWING_BYTES = 2**24


def check_shape(fs: float, channels: int, samples: int = 0) -> None:
    """Refuse a rate, a number of channels or a duration outside the limits."""
    # The slack admits a rate worked out from a rounded time column.
    if not 0.99 * MIN_RATE_HZ <= fs <= MAX_RATE_HZ:
        raise BeatshapeError(
            f"the sampling rate of {fs:g} Hz is outside the limits, "
            f"{MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
        )
    if channels > MAX_CHANNELS:
        raise BeatshapeError(f"{channels} channels exceed the limit of {MAX_CHANNELS}")
    if samples / fs > MAX_RECORD_SECONDS:
        raise BeatshapeError(
            f"{samples / fs / 86400:.0f} days exceed the limit of "
            f"{MAX_RECORD_SECONDS // 86400} days"
        )


def check_window(start: float, duration: float) -> None:
    """Refuse a window that is not a short stretch of a record."""
    if not (start >= 0 and 0 < duration <= MAX_WINDOW_SECONDS):
        raise BeatshapeError(
            f"the analysed window must start at 0 s or later and last up to "
            f"{MAX_WINDOW_SECONDS} s, not start={start}, duration={duration}"
        )
