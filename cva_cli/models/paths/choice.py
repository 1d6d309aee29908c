"""The one place that picks a model's simulator."""

from cva_cli.models.parameters import MarketModel, Model
from cva_cli.models.paths.dynamics import Dynamics
from cva_cli.models.paths.forward_rates import ForwardRateDynamics
from cva_cli.models.paths.short_rate import ShortRateDynamics


def dynamics_of(model: Model, horizon: int) -> Dynamics:
    """The model, ready to value flows that fall on days up to `horizon`."""
    return ForwardRateDynamics(model, horizon) if isinstance(model, MarketModel) else ShortRateDynamics(model, horizon)
