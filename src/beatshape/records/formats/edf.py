"""EDF, EDF+ and BDF recordings, through ``edfio``."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from beatshape.errors import BeatshapeError
from beatshape.records import limits
from beatshape.records.channels import Channel, Given, windows_of
from beatshape.records.filters import stated_highpass
from beatshape.records.record import Record
from beatshape.records.unpacking import whole_file


def _open(path: Path) -> Any:
    with path.open("rb") as stream:
        fixed = stream.read(256)
    try:
        claimed, channels = int(fixed[236:244]), int(fixed[252:256])
    except ValueError:
        raise BeatshapeError("not an EDF file: its header is unreadable") from None
    limits.check_shape(limits.MIN_RATE_HZ, channels)
    # edfio shortens a truncated file with a warning; the claim is compared below.
    with warnings.catch_warnings(action="ignore"):
        if fixed[:1] == b"\xff":  # its 24-bit samples cannot be mapped
            edf: Any = edfio.read_bdf(whole_file(path), header_encoding="latin-1")
        else:
            edf = edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")
        interrupted = edf.reserved[3:5] == "+D" and not edf.is_continuous
    if claimed > edf.num_data_records:
        raise BeatshapeError(
            f"the file is truncated: the header claims {claimed} data records "
            f"and it holds {edf.num_data_records}"
        )
    if interrupted:
        raise BeatshapeError("the EDF+D file has gaps in time; export one continuous part")
    return edf


def _samples(signal: Any, seconds: float, first: int, last: int) -> np.ndarray:
    rate = signal.sampling_frequency
    try:
        with warnings.catch_warnings(action="error"):  # edfio only warns of a zero range
            return signal.get_data_slice(first / rate, min(last / rate, seconds))
    except (ValueError, UserWarning) as error:
        raise BeatshapeError(f"the EDF header is not valid: {error}") from None


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows of the ECG channels. The file's own rates and units always win."""
    edf = _open(path)
    channels = [
        Channel(
            signal.label,
            signal.physical_dimension,
            signal.sampling_frequency,
            signal.samples_per_data_record * edf.num_data_records,
            partial(_samples, signal, edf.duration),
            stated_highpass([signal.prefiltering]),
        )
        for signal in edf.signals
    ]
    return windows_of(channels, start, duration, given)
