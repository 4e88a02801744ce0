"""Optuna studies that survive being killed and then go on as if they had not been."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from filelock import FileLock, Timeout
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import FrozenTrial, TrialState

from beatshape._utils.fingerprint import fingerprint
from beatshape.errors import BeatshapeError, announce
from beatshape.evaluation.cohort import Cohort
from beatshape.evaluation.protocol import Protocol
from beatshape.version import __version__

_FORMAT_VERSION = 2
_RANDOM_TRIALS = 5
_OTHER_WORK = "the output holds a study of other data or settings, or other code; choose another"
_WORK, _CODE, _RELEASE = "beatshape_settings", "beatshape_code", "beatshape_release"
_SAME_SCORE = 0.002


class _AlreadyLocked:
    """Optuna's own lock file outlives a killed process; the one in ``open_storage`` does not."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        pass


@contextmanager
def open_storage(path: Path | None) -> Iterator[Any]:
    """A journal at ``path`` that this process alone writes, or a storage in memory."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    if path is None:
        yield optuna.storages.InMemoryStorage()
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(path.with_name(f".{path.name}.lock"), timeout=0):
            with path.open("ab+") as stream:  # drop a line that a kill cut short
                stream.seek(0)
                stream.truncate(stream.read().rfind(b"\n") + 1)
            yield JournalStorage(JournalFileBackend(str(path), _AlreadyLocked()))  # type: ignore[arg-type]
    except Timeout:
        raise BeatshapeError(f"another tuning is writing {path}; wait for it") from None


def stamp_of(cohort: Cohort, protocol: Protocol, *settings: Any) -> dict[str, Any]:
    """What a study keeps of its data and settings. Each trial notes its own classifier."""
    identity = fingerprint(cohort.fingerprint, cohort.external, protocol.seed, *settings)
    return {"format_version": _FORMAT_VERSION, "identity": identity}


def open_study(storage: Any, name: str, stamps: list[dict[str, Any]], prune: bool) -> optuna.Study:
    """Create or resume a study, refusing one that has none of the ``stamps``."""
    pruner = optuna.pruners.MedianPruner(_RANDOM_TRIALS) if prune else optuna.pruners.NopPruner()
    study = optuna.create_study(
        storage=storage, study_name=name, direction="maximize", pruner=pruner, load_if_exists=True
    )
    if "beatshape" not in study.user_attrs:
        study.set_user_attr(_RELEASE, __version__)
        study.set_user_attr("beatshape", stamps[0])
    if study.user_attrs["beatshape"] not in stamps:
        raise BeatshapeError(_OTHER_WORK)
    for trial in study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
        study.tell(trial.number, state=TrialState.FAIL)  # cut short by a kill; asked again
    return study


def finished(study: optuna.Study) -> list[FrozenTrial]:
    """The trials that ran to their end or were pruned."""
    return study.get_trials(deepcopy=False, states=[TrialState.COMPLETE, TrialState.PRUNED])


def note_work(trial: optuna.Trial, work: str | None, code: str) -> None:
    """Keep the fingerprint of what a trial fits, and the state of the built-in code."""
    trial.set_user_attr(_WORK, work)
    trial.set_user_attr(_CODE, code)


def can_resume(study: optuna.Study, work_of: Callable[[dict[str, Any]], str | None]) -> bool:
    """Whether the finished trials can be identified. A study of other work is refused."""
    for trial in finished(study):
        now = work_of(trial.params)
        then = trial.user_attrs.get(_WORK, now)
        if _WORK in trial.user_attrs and None in (then, now):
            return False
        if then != now:
            raise BeatshapeError(_OTHER_WORK)
    return True


def check_scores(
    study: optuna.Study, code: str, score: Callable[[dict[str, Any]], tuple[float, bool]]
) -> None:
    """Where other built-in code ran the trials, see whether the best still scores as it did.

    ``score`` also says whether the user's code is in it. Only an upgrade excuses a difference.
    """
    complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    if not (earlier := [trial for trial in complete if trial.user_attrs.get(_CODE) != code]):
        return
    best = max(earlier, key=lambda trial: trial.values)
    now, is_users = score(best.params)
    if abs(now - best.values[0]) <= _SAME_SCORE:
        return
    if is_users or study.user_attrs.get(_RELEASE) == __version__:
        raise BeatshapeError(_OTHER_WORK)
    announce(
        f"This study was begun by another release, where its best trial scored {best.value:.3f}; "
        f"here that scores {now:.3f}. Its trials are kept; choose another output folder to "
        "start a new study."
    )


def ask(study: optuna.Study, space: dict[str, BaseDistribution], seed: list[int]) -> optuna.Trial:
    """The next trial. It depends on the finished ones and the seed, not on any interruption."""
    state = np.random.SeedSequence([*seed, len(finished(study))]).generate_state(1)[0]
    study.sampler = optuna.samplers.TPESampler(seed=int(state), n_startup_trials=_RANDOM_TRIALS)
    return study.ask(space)


def distributions(space: Mapping[str, Mapping[str, Any]]) -> dict[str, BaseDistribution]:
    """Optuna's form of ``{name: {choices: […]}}`` and ``{name: {low, high, log, step}}``."""
    if not space:
        raise BeatshapeError("the search space is empty; choose a search config or add to it")
    built: dict[str, BaseDistribution] = {}
    for name, spec in space.items():
        try:
            if "choices" in spec:
                built[name] = CategoricalDistribution(**spec)
            else:
                whole = isinstance(spec["low"], int) and isinstance(spec["high"], int)
                built[name] = (IntDistribution if whole else FloatDistribution)(**spec)
        except (KeyError, TypeError, ValueError) as error:
            raise BeatshapeError(f"the search space of {name} is not valid: {error}") from None
    return built
