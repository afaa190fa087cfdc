"""What keeps the first release's scripts and files working: its provenance keys and threshold names."""

from collections.abc import Mapping
from typing import Any

from nhqc_plugin.dataset.adjustments import RULES


def recorded_number(provenance: Mapping[str, Any], name: str) -> float | None:
    return float(provenance[name]) if type(provenance.get(name)) in (int, float) else None


def without_window(provenance: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in provenance.items() if name != "photon_window"}


def fields_of_version_1(provenance: Mapping[str, Any]) -> dict[str, Any]:
    sizes = {name: recorded_number(provenance, name) for name in RULES}
    window = provenance.get("photon_window")
    pair = isinstance(window, list) and [type(edge) in (int, float) for edge in window] == [True, True]
    return {
        "adjustments": {name: size for name, size in sizes.items() if size is not None},
        "photon_window": window if pair else None,
    }


class Thresholds(dict[str, float]):
    """Total energies by name. A level also answers to any of its holes, and to "hole in ..."."""

    def _current(self, name: object) -> object:
        if super().__contains__(name) or not isinstance(name, str):
            return name
        words = set(name.replace(",", "").split()) - {"in"}
        if name == "closed shell":
            return next((each for each in self if each in ("neutral", "target")), name)
        fitting = (each for each in self if {"hole"} < words <= set(each.replace(",", "").split()))
        return next(fitting, name)

    def __getitem__(self, name: Any) -> float:
        return super().__getitem__(self._current(name))  # type: ignore[index]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self._current(name))

    def get(self, name: Any, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401
