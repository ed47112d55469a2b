"""Who gives and who takes in the coming interval: surplus first, then the homes' batteries, then the backup."""

from collections import Counter
from collections.abc import Mapping

from controller.community.fairness import Claims, by_rank, total
from controller.community.messages import Grant, Offer

AFTER_EVERY_HOME = -1


def allocate(offers: Mapping[str, Offer], price: int, turn: int, *, outage: bool = False) -> dict[str, Grant]:
    """`turn` numbers the interval. In an outage there is no utility to do better with, so prices bar nothing."""
    needs: Claims = {}
    surplus: Claims = {0: {}}
    for name, offer in offers.items():
        if offer.surplus_wh and (outage or offer.sell <= price):
            surplus[0][name] = offer.surplus_wh
        if offer.needs_wh and (outage or offer.buy >= price):
            ranked = {AFTER_EVERY_HOME: sum(offer.needs_wh.values())} if offer.backup else offer.needs_wh
            for rank, wh in ranked.items():
                needs.setdefault(rank, {})[name] = wh
    taken, given = _exchange(needs, surplus, turn)
    needs.pop(AFTER_EVERY_HOME, None)

    stored: Counter[str] = Counter()
    for backup in (False, True):
        supply: Claims = {}  # the cheapest ranks highest
        for name, offer in offers.items():
            if offer.stored_wh and offer.backup == backup:
                supply.setdefault(-offer.stored_price, {})[name] = offer.stored_wh
        takes, gives = _exchange(needs, supply, turn) if outage else _exchange_if_it_pays(offers, needs, supply, turn)
        taken.update(takes)
        stored.update(gives)
    return {name: Grant(taken[name], given[name], stored[name], offer.stored_price) for name, offer in offers.items()}


def _exchange(needs: Claims, supply: Claims, turn: int) -> tuple[Counter[str], Counter[str]]:
    amount = min(total(needs), total(supply))
    return by_rank(amount, needs, turn), by_rank(amount, supply, turn)


def _exchange_if_it_pays(
    offers: Mapping[str, Offer], needs: Claims, supply: Claims, turn: int
) -> tuple[Counter[str], Counter[str]]:
    """Stored energy goes only to homes that would otherwise pay at least what it is worth to its giver."""
    if not supply:
        return Counter(), Counter()
    limit = _busiest_price([(offers[name].buy, wh) for rank in needs.values() for name, wh in rank.items()], supply)
    able = {rank: {name: wh for name, wh in each.items() if offers[name].buy >= limit} for rank, each in needs.items()}
    exchanged = _exchange(able, {rank: each for rank, each in supply.items() if -rank <= limit}, turn)
    for rank, left in able.items():
        needs[rank].update(left)
    return exchanged


def _busiest_price(bids: list[tuple[int, int]], supply: Claims) -> int:
    """The lowest of the givers' prices at which the most energy changes hands. A bid is a price and an energy."""
    bids.sort(reverse=True)
    wanted_wh, offered_wh, volumes = sum(wh for _, wh in bids), 0, []
    for rank in sorted(supply, reverse=True):
        offered_wh += sum(supply[rank].values())
        while bids and bids[-1][0] < -rank:
            wanted_wh -= bids.pop()[1]
        volumes.append((min(wanted_wh, offered_wh), rank))
    return -max(volumes)[1]
