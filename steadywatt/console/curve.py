"""A curve drawn in the terminal."""

from collections.abc import Sequence

import numpy as np

from steadywatt.console.summary import amount

WIDTH, HEIGHT = 64, 10


def draw_curve(x: Sequence[float], y: Sequence[float], marked_x: float, title: str, x_unit: str) -> str:
    """`x` rises. The column of `marked_x` has an `O`."""
    across = np.linspace(x[0], x[-1], WIDTH)
    marked = int(abs(across - marked_x).argmin())
    across[marked] = marked_x
    values = np.interp(across, x, y)
    low, high = float(values.min()), float(values.max())
    levels = np.round((values - low) / (high - low or 1.0) * (HEIGHT - 1))
    labels = {HEIGHT - 1: amount(high), 0: amount(low)}
    margin = max(map(len, labels.values()))
    lines = [title]
    for level in reversed(range(HEIGHT if high > low else 1)):
        dots = "".join(" " if at != level else "O" if column == marked else "*" for column, at in enumerate(levels))
        lines.append(f"{labels.get(level, ''):>{margin}} |{dots}".rstrip())
    ends = f"{x[0]:<{WIDTH // 4}g}{(x[0] + x[-1]) / 2:^{WIDTH // 2}.4g}{f'{x[-1]:g} {x_unit}':>{WIDTH // 4}}"
    return "\n".join([*lines, f"{'':{margin}} +{'-' * WIDTH}", f"{'':{margin}}  {ends}"])
