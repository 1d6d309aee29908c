"""When a quoted FX option expires and delivers.

Source: Clark, Foreign Exchange Option Pricing (2011), chapter 1.
"""

import numpy as np

from cva_cli.inputs.schemas.values import Pillar, Tenor
from cva_cli.market.dates.schedules import Rules, maturity
from cva_cli.market.fx.conventions import FxConventions


def option_days(conventions: FxConventions, base: str, quote: str, pillar: Pillar) -> tuple[int, int]:
    """The expiry and the delivery of the option that is quoted at a pillar.

    Months and years run from spot to the delivery, and the expiry is the spot lag before it. Days and weeks run from
    today to the expiry, and a date is the expiry itself.
    """
    calendar = conventions.calendar(base, quote)
    if isinstance(pillar, Tenor) and pillar.unit in "MY":
        settling = conventions.calendar(base, quote, "USD")
        unadjusted = maturity(settling, conventions.spot_days(base, quote), pillar, Rules(end_of_month=True))
        delivery = settling.adjust(unadjusted, "modified_following")
        return conventions.fixing_days(base, quote, delivery).item(), delivery.item()
    expiry = np.array([calendar.day(pillar)])
    if isinstance(pillar, Tenor):
        expiry = calendar.adjust(expiry, "following")
    return expiry.item(), conventions.spot_days(base, quote, expiry).item()
