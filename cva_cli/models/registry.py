"""The one place that picks a model's simulator."""

from cva_cli.models.dynamics import Dynamics
from cva_cli.models.hull_white.short_rate_paths import ShortRateDynamics
from cva_cli.models.lmm.forward_rate_paths import ForwardRateDynamics
from cva_cli.models.parameters import MarketModel, Model


def dynamics_of(model: Model, horizon: int) -> Dynamics:
    """The model, ready to value flows that fall on days up to `horizon`."""
    return ForwardRateDynamics(model, horizon) if isinstance(model, MarketModel) else ShortRateDynamics(model, horizon)
