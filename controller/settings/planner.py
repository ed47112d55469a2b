"""The `planner` section."""

from pydantic import Field

from controller.planning.solvers.settings import SolverName, SolverOptions
from drivers.files.fields import FilePath
from drivers.files.schema import Section


class PlannerSettings(Section):
    """How `strategy: planner` plans."""

    history: FilePath | None = None
    """A data file of this home, for the daemon to learn from until it has a history of its own."""
    solver: SolverName | None = None
    """Solve afresh each interval on the mean forecast, with this solver. Leave it out to plan for many scenarios."""
    solver_options: SolverOptions = Field(default_factory=SolverOptions)
    """The options of `solver`."""
