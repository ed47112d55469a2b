"""What an interval is made of: Offers -> allocation -> Grants, then Readings -> settlement -> Entries.

All are whole numbers, so that sums are exact. Energy is in Wh and a price in millionths of the currency per kWh.
Their product, money, is then in billionths.
"""

from dataclasses import dataclass, field
from math import isfinite
from typing import Annotated, NamedTuple

from pydantic import Field

CENT = 10**7
MOST_PRICE = 10**10
MOST_WH = 10**6
ESSENTIAL = 10  # the priority of load that cannot be switched off; appliances have 0 to 9

Price = Annotated[int, Field(ge=-MOST_PRICE, le=MOST_PRICE)]
WattHours = Annotated[int, Field(ge=0, le=MOST_WH)]


@dataclass(frozen=True, slots=True)
class Offer:
    """What a home expects of an interval, after its own generation and its own battery."""

    buy: Price  # the most that it would pay
    sell: Price  # what the utility pays for its surplus
    needs_wh: dict[Annotated[int, Field(ge=0, le=ESSENTIAL)], WattHours] = field(default_factory=dict)  # by priority
    surplus_wh: WattHours = 0  # what it exports in any case
    stored_wh: WattHours = 0  # what its battery could add, above its reserve
    stored_price: Price = 0  # what that energy is worth to it
    backup: bool = False  # it gives last, and takes only surplus that no home needs


@dataclass(frozen=True, slots=True)
class Grant:
    take_wh: WattHours = 0
    surplus_wh: WattHours = 0
    stored_wh: WattHours = 0
    stored_price: Price = 0


@dataclass(frozen=True, slots=True)
class Reading:
    """What the home's meter saw."""

    net_wh: Annotated[int, Field(ge=-MOST_WH, le=MOST_WH)]  # import less export
    buy: Price
    sell: Price
    stored_wh: WattHours = 0  # what its battery was steered to give


class Entry(NamedTuple):
    """One home's line in the ledger. Money is positive when the home pays."""

    metered_wh: int
    received_wh: int
    given_wh: int
    paid: int  # for that energy, at the community's price
    top_up: int  # to make stored energy up to its worth
    saving: int  # after both, against dealing with the utility and keeping its stored energy


def whole_price(price: float | None, unknown: int = 0) -> int:
    if price is None or not isfinite(price):
        return unknown
    return min(max(round(price * 1e6), -MOST_PRICE), MOST_PRICE)


def whole_prices(buy: float | None, sell: float | None) -> tuple[int, int]:
    """A price that is not known becomes one at which no sharing pays."""
    return whole_price(buy, -MOST_PRICE), whole_price(sell, MOST_PRICE)


def whole_wh(kwh: float) -> int:
    """Rounds towards zero, so that nothing is shared that was not there."""
    wh = min(int(abs(kwh) * 1000 + 1e-6), MOST_WH)
    return wh if kwh > 0 else -wh
