"""Dividing whole units among named takers. The order in which they are given never matters."""

from collections import Counter
from collections.abc import Mapping

Claims = dict[int, dict[str, int]]  # by rank, then by name


def equal_shares(amount: int, limits: Mapping[str, int], turn: int) -> dict[str, int]:
    """Max-min fair: what one cannot take goes to the others. Units that do not divide go round as `turn` counts up."""
    shares: dict[str, int] = {}
    names = sorted(limits, key=limits.__getitem__)
    for index, name in enumerate(names):
        level, odd = divmod(amount, len(names) - index)
        if limits[name] > level:
            rest = sorted(names[index:])
            return shares | {each: level + ((i + turn) % len(rest) < odd) for i, each in enumerate(rest)}
        shares[name] = limits[name]
        amount -= limits[name]
    return shares


def by_rank(amount: int, claims: Claims, turn: int) -> Counter[str]:
    """Serves the highest rank first, in equal shares. What is served is taken off `claims`."""
    served: Counter[str] = Counter()
    for rank in sorted(claims, reverse=True):
        if amount <= 0:
            break
        for name, share in equal_shares(amount, claims[rank], turn).items():
            claims[rank][name] -= share
            served[name] += share
            amount -= share
    return served


def total(claims: Claims) -> int:
    return sum(sum(rank.values()) for rank in claims.values())


def rounded(amounts: Mapping[str, int], unit: int) -> dict[str, int]:
    """Each amount in whole `unit`s, up or down so that the sum is kept: the largest remainders go up."""
    wholes = {name: amount // unit for name, amount in amounts.items()}
    missing = sum(amounts.values()) // unit - sum(wholes.values())
    for name in sorted(amounts, key=lambda name: (-(amounts[name] % unit), name))[:missing]:
        wholes[name] += 1
    return wholes


def in_proportion(amount: int, weights: Mapping[str, int]) -> dict[str, int]:
    if not amount:
        return {}
    return rounded({name: amount * weight for name, weight in weights.items()}, sum(weights.values()))
