"""scikit-learn's nested parameters, for estimators that hold others in a list or a dict."""

from collections.abc import Mapping
from typing import Any, Self

from sklearn.base import BaseEstimator

from beatshape._utils.sequences import as_list


def member_names(members: Any) -> dict[str, Any]:
    """Each member by its key in a dict, or else by its name or class, numbered if that repeats."""
    if isinstance(members, Mapping):
        return dict(members)
    members = as_list(members)
    names = [str(getattr(member, "name", type(member).__name__.lower())) for member in members]
    return {
        name if names.count(name) == 1 else f"{name}-{names[: index + 1].count(name)}": member
        for index, (name, member) in enumerate(zip(names, members, strict=True))
    }


class HasMembers(BaseEstimator):
    """Offers the members of the parameter ``_members`` as, say, ``features__phase__early``."""

    _members: str

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters; if ``deep``, the members and theirs too."""
        parameters = super().get_params(deep)
        for name, member in member_names(getattr(self, self._members)).items() if deep else ():
            if hasattr(member, "get_params"):
                prefix = f"{self._members}__{name}"
                parameters[prefix] = member
                parameters |= {f"{prefix}__{key}": v for key, v in member.get_params().items()}
        return parameters

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters, replace a member, or set a member's own."""
        prefix = f"{self._members}__"
        super().set_params(**{k: v for k, v in parameters.items() if not k.startswith(prefix)})
        for key in sorted(key for key in parameters if key.startswith(prefix)):
            held = getattr(self, self._members)
            members = member_names(held)
            name, _, inner = key.removeprefix(prefix).partition("__")
            if name not in members:
                raise ValueError(f"Invalid parameter {key!r}: choose from {', '.join(members)}")
            if inner:
                members[name].set_params(**{inner: parameters[key]})
            else:
                members[name] = parameters[key]
                kept = members if isinstance(held, Mapping) else list(members.values())
                setattr(self, self._members, kept)
        return self
