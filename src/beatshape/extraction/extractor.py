"""The first step of every pipeline: records in, beats out."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from beatshape._utils.settings import require_counts
from beatshape._utils.storage import PathLike
from beatshape.beats.vcg import SOURCE_LEADS, VCG_LEADS
from beatshape.errors import BeatshapeError
from beatshape.extraction.lazy import LazyBeats, Settings
from beatshape.records import STANDARD_LEADS, RecordSource, limits
from beatshape.records.finding import as_records
from beatshape.records.leads import canonical_leads


class BeatExtractor(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Turns a sequence of records into an array of their :class:`~beatshape.beats.Beats`.

    The beats are lazy: a record is read only when a family needs something that is not cached.

    Parameters
    ----------
    leads
        The leads to use; by default all twelve.
    start, duration
        The analysed window in seconds, the same for every record.
    rate, lowpass
        The rate and the band, in hertz, to which every record is brought.
    vcg
        Whether to add the vectorcardiogram leads X, Y and Z, derived from the others.
    cache
        A folder in which the families keep their measurements; by default none is kept.
    atrial_waves
        Whether to leave flutter waves in the averaged beat, and to mark a P even in fibrillation.
        Models from before version 1.2 were trained so, and are loaded so.
    legacy_measurements
        Whether to use the landmarks and voltage criteria from before version 1.3. Models from
        then are loaded so.
    windows
        How many consecutive windows of a longer record to use at most. Each column is then the
        median over the usable ones, which is steadier. 12 covers a record of two minutes.
    """

    _no_effect_on_results = ("cache",)
    atrial_waves = legacy_measurements = True  # for a stored extractor that lacks them
    windows = 1

    def __init__(
        self,
        leads: Sequence[str] | None = None,
        start: float = 0.0,
        duration: float = 10.0,
        rate: float = 500.0,
        lowpass: float | None = 40.0,
        vcg: bool = False,
        cache: PathLike | None = None,
        atrial_waves: bool = False,
        legacy_measurements: bool = False,
        windows: int = 1,
    ) -> None:
        self.leads = leads
        self.start = start
        self.duration = duration
        self.rate = rate
        self.lowpass = lowpass
        self.vcg = vcg
        self.cache = cache
        self.atrial_waves = atrial_waves
        self.legacy_measurements = legacy_measurements
        self.windows = windows

    def _settings(self) -> Settings:
        limits.check_window(self.start, self.duration)
        require_counts(self, windows=1)
        if not 250 <= self.rate <= 2000 or not (self.lowpass is None or self.lowpass >= 10):
            raise BeatshapeError("the rate must be 250 to 2000 Hz and the low-pass 10 Hz or more")
        leads = STANDARD_LEADS if self.leads is None else canonical_leads(self.leads)
        lowpass = None if self.lowpass is None else float(self.lowpass)
        if self.vcg and not set(SOURCE_LEADS) <= set(leads):
            raise BeatshapeError(f"the vectorcardiogram needs the leads {', '.join(SOURCE_LEADS)}")
        window = float(self.start), float(self.duration), int(self.windows)
        choices = bool(self.atrial_waves), bool(self.legacy_measurements), bool(self.vcg)
        return Settings(leads, *window, float(self.rate), lowpass, *choices)

    def leads_out(self) -> tuple[str, ...]:
        """The leads that its beats have."""
        return self._settings().leads + (VCG_LEADS if self.vcg else ())

    def fit(self, X: Any, y: Any = None) -> Self:
        """Nothing is learned."""
        return self

    def transform(self, X: Sequence[RecordSource | LazyBeats] | np.ndarray) -> np.ndarray:
        """(records,) of beats. Beats that were made with the same settings pass through."""
        settings = self._settings()
        folder = None if self.cache is None else Path(self.cache).expanduser().absolute()
        items = as_records(X)
        handles = np.empty(len(items), object)
        for index, item in enumerate(items):
            source = item._as_given if isinstance(item, LazyBeats) else item
            if not isinstance(source, RecordSource):
                raise BeatshapeError(
                    f"expected records, not {type(item).__name__}; "
                    "use read_record, find_records or Record.from_array"
                )
            same = isinstance(item, LazyBeats) and item.settings == settings
            handles[index] = item if same else LazyBeats(source, settings, folder)
        return handles

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The one thing that a record becomes."""
        return np.array(["beats"], object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accepted so that a whole pipeline can be set to pandas; beats stay as they are."""
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
