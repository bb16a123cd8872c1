"""Pictures with matplotlib, which is imported only when one is drawn."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ketgrid._convert import simplest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ketgrid._result import Result
    from ketgrid._sweep import Sweep

_MOST_CURVES = 40
_MOST_MAPS = 12


def _new_figure(**options: Any) -> Figure:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
    return plt.figure(layout="constrained", **options)


def _titled(ax: Axes, caption: str) -> Figure:
    ax.set_title(caption, parse_math=False)
    return cast("Figure", ax.figure)


def plot_result(result: Result, ax: Axes | None) -> Figure:
    caption = result._data.caption() + ("" if result.converged else " (not converged)")
    complex_spectrum = (abs(result.energies.imag) > result.errors).any()
    if len(result.coordinates) > 1 and not complex_spectrum:
        return _draw_maps(result, ax, caption)
    ax = ax or _new_figure().subplots()
    label = result._data.energy_caption
    if complex_spectrum:
        ax.plot(result.energies.real, result.energies.imag, "o")
        ax.set(xlabel=label("Re E"), ylabel=label("Im E"))
    elif len(result) > _MOST_CURVES:
        ax.plot([state.index for state in result], result.energies.real, ".")
        ax.set(xlabel="index", ylabel=label("E"))
    elif result.states:
        _draw_levels(result, ax)
    else:
        _draw_solution(result, ax)
    return _titled(ax, caption)


def _draw_levels(result: Result, ax: Axes) -> None:
    """Each state at the height of its energy; a complex one as its density."""
    xlabel, x, potential, heights, energies = result._data.line_drawing()
    for state, height in zip(result, heights, strict=True):
        values = state(x)
        values = abs(values) ** 2 if np.iscomplexobj(values) else values
        curve = state.energy.real + height * values / abs(values[np.isfinite(values)]).max()
        (line,) = ax.plot(x, curve, linewidth=1.2, label=f"state {state.index}")
        ax.fill_between(x, state.energy.real, curve, color=line.get_color(), alpha=0.2, linewidth=0)
    if potential.size:
        low, high = energies
        ax.plot(x, potential.clip(2 * low - high, 2 * high - low), color="black", label="V")
    ax.set(xlabel=xlabel, ylabel=result._data.energy_caption("E"), xlim=(x[0], x[-1]), ylim=energies)


def _draw_solution(result: Result, ax: Axes) -> None:
    xlabel, x, *_ = result._data.line_drawing()
    values = result.solution(x)
    ax.plot(x, values.real, label="Re u")
    if np.iscomplexobj(values):
        ax.plot(x, values.imag, label="Im u")
        ax.legend()
    ax.set(xlabel=xlabel, ylabel="u")


def _draw_maps(result: Result, ax: Axes | None, caption: str) -> Figure:
    """A panel for each state; on the caller's axes, the first state alone."""
    maps = result._data.state_maps(1 if ax else _MOST_MAPS)
    columns = math.ceil(math.sqrt(len(maps)))
    rows = math.ceil(len(maps) / columns)
    figure = cast("Figure", ax.figure) if ax else _new_figure(figsize=(1 + 2.8 * columns, 0.6 + 2.8 * rows))
    for k, ((xlabel, ylabel), (left, right, bottom, top), plane, flat) in enumerate(maps):
        panel = ax or figure.add_subplot(rows, columns, k + 1)
        values = simplest(flat).reshape(math.isqrt(flat.size), -1)
        signed = not np.iscomplexobj(values)
        shades = values if signed else abs(values) ** (2 if result.states else 1)
        peak = np.nanmax(abs(shades))
        colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -peak} if signed else {"cmap": "magma", "vmin": 0}
        image = panel.imshow(
            shades, extent=(left, right, bottom, top), origin="lower", aspect="auto", vmax=peak, **colours
        )
        level = f"{result[k].index}: E = {result[k].energy.real:.6g}" if result.states else ""
        panel.set(xlabel=xlabel, ylabel=ylabel)
        panel.set_title("; ".join(filter(None, [level, plane])), fontsize="medium")
        if not result.states:
            figure.colorbar(image, ax=panel, label="u" if signed else "|u|")
    if not ax:
        figure.suptitle(caption, parse_math=False)
    return figure


def plot_sweep(sweep: Sweep, ax: Axes | None) -> Figure:
    ax = ax or _new_figure().subplots()
    name, values = list(sweep.parameters.items())[-1]
    curves = sweep.curves.real
    for family in curves.reshape(len(sweep) // len(values), len(values), curves.shape[-1]):
        ax.set_prop_cycle(None)
        ax.plot(values, family, marker="." if len(values) <= 30 else "")
    ax.set(xlabel=name, ylabel=sweep._data.energy_caption("E"))
    return _titled(ax, sweep._data.caption())
