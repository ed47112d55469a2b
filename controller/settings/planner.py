"""The `planner` section."""

from drivers.files.schema import Section


class PlannerSettings(Section):
    """How `strategy: planner` plans."""
