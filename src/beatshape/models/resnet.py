"""The opponent: a residual network on the raw signal, as in Strodthoff et al. 2021."""

import hashlib
import time
from collections.abc import Iterator, Sequence
from copy import copy
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from beatshape._utils.extras import require_extra
from beatshape._utils.fingerprint import fingerprint
from beatshape._utils.progress import with_progress
from beatshape._utils.sequences import as_list
from beatshape._utils.settings import require_counts, require_shares
from beatshape._utils.source import built_in_code
from beatshape.beats.steps import choose_leads
from beatshape.errors import BeatshapeError
from beatshape.extraction.cache import store
from beatshape.extraction.family import require_beats
from beatshape.extraction.lazy import ManyBeats, beats_of
from beatshape.models.ensemble import finding_table
from beatshape.models.protocol import Model
from beatshape.tasks.classes import encode

_RATE_HZ, _CROP = 100, 250
_LIMIT_MV = 8.0
_WARM_UP = 0.15
_MOST_PASSES = 100


def raw_signals(X: ManyBeats) -> list[np.ndarray]:
    """Each record's window, (samples, leads) in millivolts at 100 Hz, less each lead's median."""
    from scipy.signal import resample_poly

    signals: list[Any] = [None] * len(X)
    for row, beats in beats_of(require_beats(X)):
        settings = X[row].settings
        window = X[row].source.read(beats.start, settings.duration)
        signal = choose_leads(window, settings.leads)
        signal[np.isnan(signal).all(1)] = 0
        middle = np.nanmedian if np.isnan(signal).any() else np.median
        signal = np.nan_to_num(signal - middle(signal, axis=1, keepdims=True))
        ratio = Fraction(_RATE_HZ / window.fs).limit_denominator(1000)
        signal = resample_poly(signal, *ratio.as_integer_ratio(), axis=1, padtype="edge")
        signal = np.pad(signal, ((0, 0), (0, max(0, _CROP - signal.shape[1]))))
        signals[row] = np.ascontiguousarray(signal.T.clip(-_LIMIT_MV, _LIMIT_MV), np.float16)
    return signals


class ResNet(Model, ClassifierMixin, BaseEstimator):
    """Learns from random crops of 2.5 s, and averages the log-odds of windows that overlap by half.

    It follows a ``BeatExtractor``, from which it takes the window and the leads. If that has a
    cache, each epoch is kept there, and a fit that was killed goes on to the same weights.
    ``loss_curve_`` has each epoch's mean cross-entropy.

    Parameters
    ----------
    widths
        Each residual block's channels.
    epochs, steps
        The passes over the records, and the fewest steps. Few records get longer epochs to reach
        those, up to 100 passes in all.
    batch, learning_rate, weight_decay
        Of AdamW, whose rate rises to ``learning_rate`` and falls to 0.
    findings
        Whether to learn the records' other findings too, as ``Ensemble`` does.
    device, threads
        A torch device, or ``auto`` for a GPU if there is one; and the threads on a CPU.
    progress
        Whether to show the epochs' progress on standard error.
    random_state
        The seed of the random numbers.
    """

    takes_beats = learns_targets_together = True
    reads = "signal"
    libraries = ("torch",)
    loss_curve_: list[float]
    _no_effect_on_results = ("progress",)
    outputs_: list[int] | None = None
    """The network's outputs that are the targets, if not the first ones."""

    def __init__(
        self,
        widths: Sequence[int] = (64, 64, 96, 128),
        epochs: int = 30,
        steps: int = 1000,
        batch: int = 64,
        learning_rate: float = 0.005,
        weight_decay: float = 0.05,
        findings: bool = True,
        device: str = "auto",
        threads: int = 1,
        progress: bool = False,
        random_state: int = 0,
    ) -> None:
        self.widths = widths
        self.epochs = epochs
        self.steps = steps
        self.batch = batch
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.findings = findings
        self.device = device
        self.threads = threads
        self.progress = progress
        self.random_state = random_state

    def _refuse_bad_settings(self) -> None:
        require_extra("neural", "model=resnet", "torch")
        require_counts(self, widths=1, epochs=1, steps=0, batch=2, threads=1)
        require_shares(self, "learning_rate", "weight_decay")

    def _backend(self) -> tuple[Any, Any]:
        """The module that trains, and the device."""
        self._refuse_bad_settings()
        from beatshape.models.learners import resnet_training

        try:
            device = resnet_training.device_named(self.device)
            resnet_training.torch.empty(0, device=device)
        except (RuntimeError, AssertionError, TypeError, ImportError):
            raise BeatshapeError(f"torch has no device {self.device!r} here; try auto") from None
        return resnet_training, device

    def fit(self, X: ManyBeats, y: Any, findings: Any = None) -> Self:
        """``y`` has two classes, or is (records, targets) of 0 and 1."""
        training, device = self._backend()
        y, self.classes_, self.case_ = encode(y)
        targets, signals = y.reshape(len(y), -1), raw_signals(X)
        others = finding_table(findings if self.findings else None, len(y))[1]
        outputs = np.hstack([targets, others], dtype=np.float32)
        self.n_targets_, self.n_outputs_ = targets.shape[1], outputs.shape[1]
        self.outputs_ = None
        self.leads_ = X[0].settings.leads
        with training.on_threads(self.threads):
            trainer = training.Trainer(self._shape, self.weight_decay, self.random_state, device)
            self._train(trainer, signals, outputs, self._checkpoints(X, signals, outputs))
        self.weights_ = trainer.weights()
        return self

    @property
    def _shape(self) -> tuple[int, list[int], int]:
        return len(self.leads_), as_list(self.widths), self.n_outputs_

    def _checkpoints(
        self, X: ManyBeats, signals: list[np.ndarray], outputs: np.ndarray
    ) -> store.Shelf | None:
        if X[0].folder is None:
            return None
        data = hashlib.sha256(outputs.tobytes())
        for signal in signals:
            data.update(signal.data)
        unfitted = type(self)(**self.get_params())
        key = fingerprint(unfitted, data.hexdigest(), self._shape, built_in_code("models"))
        return None if key is None else store.shelf(X[0].folder, "resnet", key)

    def _train(
        self, trainer: Any, signals: list[np.ndarray], y: np.ndarray, kept: store.Shelf | None
    ) -> None:
        self.loss_curve_ = []
        self.resumed_seconds_ = 0.0
        if kept is not None and (latest := kept.latest()):
            trainer.restore(latest.values)
            self.resumed_seconds_, *self.loss_curve_ = latest.marks.tolist()
        began, done = time.process_time() - self.resumed_seconds_, len(self.loss_curve_)
        for epoch in with_progress(
            range(done, self.epochs), "epochs", self.epochs, self.progress, done
        ):
            rng = np.random.default_rng([self.random_state, epoch])
            steps = self._steps(signals, y, epoch, rng)
            self.loss_curve_.append(trainer.epoch(steps, int(rng.integers(2**31))))
            if not np.isfinite(self.loss_curve_[-1]):
                raise BeatshapeError("the network's loss is not finite; lower learning_rate")
            if kept is not None:
                marks = np.array([time.process_time() - began, *self.loss_curve_])
                kept.supersede(epoch, store.Entry(trainer.state(), marks))

    def _steps(
        self, signals: list[np.ndarray], y: np.ndarray, epoch: int, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        """An epoch's batches of crops, with their labels and learning rate."""
        fewest = min(self.steps, _MOST_PASSES * len(y) // self.batch)
        count = max(1, len(y) // self.batch, -(-fewest // self.epochs))
        passes = [rng.permutation(len(y)) for _ in range(-(-count * self.batch // len(y)))]
        batches = np.concatenate(passes)[: count * self.batch].reshape(count, -1)
        for step, rows in enumerate(batches, epoch * count):
            starts = rng.integers([len(signals[row]) - _CROP + 1 for row in rows])
            crops = [signals[row][at : at + _CROP] for row, at in zip(rows, starts, strict=True)]
            done = (step + 0.5) / (count * self.epochs)
            share = min(done / _WARM_UP, (1 - done) / (1 - _WARM_UP))
            yield np.array(crops), y[rows], self.learning_rate * np.sin(share * np.pi / 2) ** 2

    @property
    def _target_outputs(self) -> list[int]:
        return self.outputs_ or list(range(self.n_targets_))

    def in_words(self) -> str:
        return "a residual network on the raw signal"

    def keeping(self, targets: Sequence[int]) -> Self:
        """A fitted copy that answers for only these of its targets."""
        kept = copy(self)
        kept.outputs_, kept.n_targets_ = [self._target_outputs[n] for n in targets], len(targets)
        return kept

    def decision_function(self, X: ManyBeats) -> np.ndarray:
        """The log-odds of ``classes_[1]``: (records,), or (records, targets)."""
        check_is_fitted(self)
        training, device = self._backend()
        if (leads := require_beats(X)[0].settings.leads) != self.leads_:
            raise BeatshapeError(f"fitted on the leads {self.leads_} and given {leads}")
        windows = [
            sliding_window_view(signal, _CROP, axis=0)[:: _CROP // 2].swapaxes(1, 2)
            for signal in raw_signals(X)
        ]
        with training.on_threads(self.threads):
            odds = training.pooled_log_odds(self.weights_, self._shape, windows, device)
        odds = odds[:, self._target_outputs] * (1 if self.case_ else -1)
        return odds[:, 0] if self.n_targets_ == 1 else odds

    def predict_proba(self, X: ManyBeats) -> np.ndarray:
        """(records, 2), or for several targets (records, targets). They are not calibrated."""
        probabilities = expit(self.decision_function(X))
        return (
            probabilities
            if probabilities.ndim > 1
            else np.column_stack([1 - probabilities, probabilities])
        )

    def predict(self, X: ManyBeats) -> np.ndarray:
        """The likelier of ``classes_``."""
        return self.classes_[(self.decision_function(X) >= 0).astype(int)]
