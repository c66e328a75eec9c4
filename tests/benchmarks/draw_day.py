"""Draws docs/images/day.svg: one zone's temperature and setpoints on a working day of the rig's office.

The argument is a file with the answer of a gateway's `/history` route. docs/day-plan.md has the commands.
"""

import json
import sys
from pathlib import Path

Point = tuple[float, float]

# The history has no tariff, so these are the hours and prices of the rig's office.
ON_PEAK_HOURS = (14, 19)
PRICES = [(0, 6, 0.07), (6, 14, 0.10), (14, 19, 0.22), (19, 22, 0.10), (22, 24, 0.07)]

WIDTH, HEIGHT = 880, 470
LEFT, RIGHT, TOP, BOTTOM = 84, 816, 72, 382
MIN_C, MAX_C = 15, 30
INK, GRID = "#222222", "#dddddd"
OCCUPIED, ON_PEAK = "#cfe8cf", "#fbd9a5"
# Each line's name in the history, its label, and its colour.
LINES = [
    ("cooling_setpoint", "Cooling setpoint", "#1565c0"),
    ("heating_setpoint", "Heating setpoint", "#c62828"),
    ("temperature", "Zone temperature", INK),
]


def x_of(hour: float) -> float:
    return LEFT + (RIGHT - LEFT) * hour / 24


def y_of(celsius: float) -> float:
    return BOTTOM - (BOTTOM - TOP) * (celsius - MIN_C) / (MAX_C - MIN_C)


def text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{words}</text>'


def rectangle(left: float, top: float, right: float, bottom: float, fill: str) -> str:
    return f'<rect x="{left:.1f}" y="{top:.1f}" width="{right - left:.1f}" height="{bottom - top:.1f}" fill="{fill}"/>'


def line(points: list[Point], colour: str, width: float = 1) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>'


def as_steps(points: list[Point]) -> list[Point]:
    """A setpoint keeps its value until the next one is written."""
    steps = [points[0]]
    for x, y in points[1:]:
        held_y = steps[-1][1]
        if y != held_y:
            steps += [(x, held_y), (x, y)]
    return [*steps, (RIGHT, steps[-1][1])]


def occupied_band(hours: list[float], lines: dict[str, list[float]]) -> list[str]:
    """The zone is occupied while its band is narrower than its setback."""
    min_c, max_c = max(lines["band_min"]), min(lines["band_max"])
    occupied = [hour for hour, limit_c in zip(hours, lines["band_max"], strict=True) if limit_c == max_c]
    step_h = hours[1] - hours[0]
    left, right = x_of(occupied[0]), x_of(occupied[-1] + step_h)
    return [
        rectangle(left, y_of(max_c), right, y_of(min_c), OCCUPIED),
        text((left + right) / 2, y_of(min_c) - 8, "Occupied hours and comfort band"),
    ]


def tariff() -> list[str]:
    left, right = map(x_of, ON_PEAK_HOURS)
    shapes = [
        rectangle(left, TOP - 24, right, BOTTOM, ON_PEAK),
        text((left + right) / 2, TOP + 16, "On-peak hours"),
        text(LEFT - 8, TOP - 12, "Price/kWh", "end"),
    ]
    for start, end, price in PRICES:
        shapes.append(text(x_of((start + end) / 2), TOP - 7, f"{price:.2f}"))
        shapes.append(line([(x_of(start), TOP), (x_of(start), TOP - 24), (x_of(end), TOP - 24), (x_of(end), TOP)], INK))
    return shapes


def axes() -> list[str]:
    shapes = []
    for celsius in range(MIN_C, MAX_C + 1, 3):
        y = y_of(celsius)
        shapes.append(line([(LEFT, y), (RIGHT, y)], GRID))
        shapes.append(text(LEFT - 8, y + 5, f"{celsius} °C", "end"))
        shapes.append(text(RIGHT + 8, y + 5, f"{celsius * 1.8 + 32:.0f} °F", "start"))
    for hour in range(0, 25, 2):
        shapes.append(line([(x_of(hour), BOTTOM), (x_of(hour), BOTTOM + 5)], INK))
        shapes.append(text(x_of(hour), BOTTOM + 21, f"{hour:02}:00"))
    return [
        *shapes,
        line([(LEFT, TOP), (RIGHT, TOP), (RIGHT, BOTTOM), (LEFT, BOTTOM), (LEFT, TOP)], INK),
        text((LEFT + RIGHT) / 2, BOTTOM + 43, "Time of day"),
        f'<g transform="translate(22 {(TOP + BOTTOM) / 2}) rotate(-90)">{text(0, 0, "Temperature")}</g>',
    ]


def curves(hours: list[float], lines: dict[str, list[float]]) -> list[str]:
    shapes = []
    for place, (name, label, colour) in enumerate(LINES):
        points = [(x_of(hour), y_of(celsius)) for hour, celsius in zip(hours, lines[name], strict=True)]
        is_setpoint = name.endswith("_setpoint")
        width = 2.2 if is_setpoint else 1.2
        shapes.append(line(as_steps(points) if is_setpoint else points, colour, width))
        legend_x, legend_y = 190 + 185 * place, HEIGHT - 20
        shapes.append(line([(legend_x, legend_y), (legend_x + 28, legend_y)], colour, width))
        shapes.append(text(legend_x + 35, legend_y + 5, label, "start"))
    return shapes


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit("usage: draw_day.py DAY.json > day.svg")
    day = json.loads(Path(sys.argv[1]).read_text())
    hours, lines = day["hours"], day["lines"]
    shapes = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}"'
        f' font-family="sans-serif" font-size="14" fill="{INK}">',
        rectangle(0, 0, WIDTH, HEIGHT, "white"),
        text((LEFT + RIGHT) / 2, 28, "One zone of the simulated office on a working day"),
        *tariff(),
        *occupied_band(hours, lines),
        *axes(),
        *curves(hours, lines),
        "</svg>",
    ]
    print("\n".join(shapes))


if __name__ == "__main__":
    main()
