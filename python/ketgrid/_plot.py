"""Pictures with matplotlib, which is imported only when one is drawn."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ketgrid import _core
from ketgrid._convert import Numbers, Reals, simplest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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


def plot_result(
    result: _core.Result, energies: Numbers, functions: Sequence[Callable[[Reals], Any]], ax: Axes | None
) -> Figure:
    """`functions` are the states, or the one solution of a boundary value problem."""
    caption = result.caption() + ("" if result.converged else " (not converged)")
    complex_spectrum = (abs(energies.imag) > [state.error for state in result.states]).any()
    if len(result.coordinates) > 1 and not complex_spectrum:
        return _draw_maps(result, ax, caption)
    ax = ax or _new_figure().subplots()
    label = result.energy_caption
    if complex_spectrum:
        ax.plot(energies.real, energies.imag, "o")
        ax.set(xlabel=label("Re E"), ylabel=label("Im E"))
    elif len(energies) > _MOST_CURVES:
        ax.plot([state.index for state in result.states], energies.real, ".")
        ax.set(xlabel="index", ylabel=label("E"))
    elif result.states:
        _draw_levels(result, functions, ax)
    else:
        _draw_solution(result, functions[0], ax)
    return _titled(ax, caption)


def _draw_levels(result: _core.Result, functions: Sequence[Callable[[Reals], Any]], ax: Axes) -> None:
    """Each state at the height of its energy; a complex one as its density."""
    xlabel, x, potential, heights, energies = result.line_drawing()
    for state, function, height in zip(result.states, functions, heights, strict=True):
        values = function(x)
        values = abs(values) ** 2 if np.iscomplexobj(values) else values
        curve = state.energy + height * values / abs(values[np.isfinite(values)]).max()
        (line,) = ax.plot(x, curve, linewidth=1.2, label=f"state {state.index}")
        ax.fill_between(x, state.energy, curve, color=line.get_color(), alpha=0.2, linewidth=0)
    if potential.size:
        low, high = energies
        ax.plot(x, potential.clip(2 * low - high, 2 * high - low), color="black", label="V")
    ax.set(xlabel=xlabel, ylabel=result.energy_caption("E"), xlim=(x[0], x[-1]), ylim=energies)


def _draw_solution(result: _core.Result, solution: Callable[[Reals], Any], ax: Axes) -> None:
    xlabel, x, *_ = result.line_drawing()
    values = solution(x)
    ax.plot(x, values.real, label="Re u")
    if np.iscomplexobj(values):
        ax.plot(x, values.imag, label="Im u")
        ax.legend()
    ax.set(xlabel=xlabel, ylabel="u")


def _draw_maps(result: _core.Result, ax: Axes | None, caption: str) -> Figure:
    """A panel for each state; on the caller's axes, the first state alone."""
    maps = result.state_maps(1 if ax else _MOST_MAPS)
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
        level = f"{result.states[k].index}: E = {result.states[k].energy:.6g}" if result.states else ""
        panel.set(xlabel=xlabel, ylabel=ylabel)
        panel.set_title("; ".join(filter(None, [level, plane])), fontsize="medium")
        if not result.states:
            figure.colorbar(image, ax=panel, label="u" if signed else "|u|")
    if not ax:
        figure.suptitle(caption, parse_math=False)
    return figure


def plot_sweep(sweep: _core.Sweep, name: str, values: Reals, curves: Reals, ax: Axes | None) -> Figure:
    """Against the parameter `name`, which the last index but one of `curves` counts."""
    ax = ax or _new_figure().subplots()
    for family in curves.reshape(math.prod(curves.shape[:-2]), *curves.shape[-2:]):
        ax.set_prop_cycle(None)
        ax.plot(values, family, marker="." if len(values) <= 30 else "")
    ax.set(xlabel=name, ylabel=sweep.energy_caption("E"))
    return _titled(ax, sweep.caption())
