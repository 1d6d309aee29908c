"""When a quoted FX option expires and delivers.

Source: Clark, Foreign Exchange Option Pricing (2011), chapter 1.
"""

import numpy as np

from cva_cli.inputs.schemas.values import Pillar, Tenor
from cva_cli.market.dates.schedules import delivery_day, in_months
from cva_cli.market.fx.conventions import FxConventions


def option_days(conventions: FxConventions, base: str, quote: str, pillar: Pillar) -> tuple[int, int]:
    """The expiry and the delivery of the option that is quoted at a pillar.

    Months and years run from spot to the delivery, and the expiry is the spot lag before it. Days and weeks run from
    today to the expiry, and a date is the expiry itself.
    """
    calendar = conventions.calendar(base, quote)
    if isinstance(pillar, Tenor) and in_months(pillar):
        settling = conventions.calendar(base, quote, "USD")
        delivery = delivery_day(settling, conventions.spot_days(base, quote), pillar, end_of_month=True)
        return conventions.fixing_days(base, quote, delivery).item(), delivery.item()
    expiry = np.array([calendar.day(pillar)])
    if isinstance(pillar, Tenor):
        expiry = calendar.adjust(expiry, "following")
    return expiry.item(), conventions.spot_days(base, quote, expiry).item()
