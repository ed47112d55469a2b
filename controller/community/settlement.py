"""From one interval's meter readings to the ledger's entries."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from controller.community.fairness import Claims, by_rank, in_proportion, total
from controller.community.messages import Entry, Grant, Reading

NO_GRANT = Grant()


class Settled(NamedTuple):
    entries: dict[str, Entry]
    owed: dict[str, int]  # top-ups that the takers' savings did not cover; later savings will


class _Matched(NamedTuple):
    received_wh: Counter[str]
    given_wh: Counter[str]
    stored_wh: dict[str, int]  # what left a battery at the community's request, whether or not it found a taker


def settle(
    readings: Mapping[str, Reading], grants: Mapping[str, Grant], price: int, turn: int, owed: Mapping[str, int]
) -> Settled:
    """Only metered energy counts. Grants just say who comes first, and what stored energy was asked for."""
    received, given, stored = _match(readings, grants, price, turn)
    savings, claims = Counter[str](), Counter(owed)
    for name, wh in received.items():
        savings[name] = wh * (readings[name].buy - price)
    for name, stored_wh in stored.items():
        sell, taken_wh = readings[name].sell, min(given[name], stored_wh)
        earned = taken_wh * price + (stored_wh - taken_wh) * max(sell, 0)
        gain = earned - stored_wh * grants.get(name, NO_GRANT).stored_price
        savings[name] = (given[name] - taken_wh) * (price - sell) + gain
        claims[name] += max(-gain, 0)

    # Takers pay the top-ups in proportion to what they saved, and never more than that.
    able = {name: savings[name] for name in received}
    pot = min(sum(able.values()), claims.total())
    top_ups = Counter(in_proportion(pot, able))
    paid_out = in_proportion(pot, claims)
    top_ups.subtract(paid_out)
    claims.subtract(paid_out)
    entries = {}
    for name in sorted(readings.keys() | paid_out.keys()):
        metered_wh, top_up = readings[name].net_wh if name in readings else 0, top_ups[name]
        paid = (received[name] - given[name]) * price
        entries[name] = Entry(metered_wh, received[name], given[name], paid, top_up, savings[name] - top_up)
    return Settled(entries, dict(+claims))


def _match(readings: Mapping[str, Reading], grants: Mapping[str, Grant], price: int, turn: int) -> _Matched:
    """A home that does better with the utility than at the community's price stays with the utility."""
    imports: Claims = {1: {}, 0: {}}
    exports: Claims = {2: {}, 1: {}, 0: {}}
    for name, reading in readings.items():
        grant = grants.get(name, NO_GRANT)
        if reading.net_wh > 0 and reading.buy >= price:
            imports[1][name] = granted_wh = min(reading.net_wh, grant.take_wh)
            imports[0][name] = reading.net_wh - granted_wh
        elif reading.net_wh < 0:
            exports[2][name] = stored_wh = min(-reading.net_wh, reading.stored_wh, grant.stored_wh)
            if reading.sell <= price:
                exports[1][name] = granted_wh = min(-reading.net_wh - stored_wh, grant.surplus_wh)
                exports[0][name] = -reading.net_wh - stored_wh - granted_wh
    stored, amount = dict(exports[2]), min(total(imports), total(exports))
    return _Matched(by_rank(amount, imports, turn), by_rank(amount, exports, turn), stored)
