"""From the raw poles of any method to a Dataset."""

from nhqc_plugin.finish.raw import Channel, Clues, Naming, OnDemand, RawPoles
from nhqc_plugin.finish.steps import finish

__all__ = ["Channel", "Clues", "Naming", "OnDemand", "RawPoles", "finish"]
