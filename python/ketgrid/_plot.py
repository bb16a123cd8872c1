"""Pictures with matplotlib, which is imported only when one is drawn."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ketgrid import _core
from ketgrid._convert import Numbers, Reals, simplest
from ketgrid._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CURVES = 40
_MOST_MAPS = 12
_MOST_NAMED_COMPONENTS = 10
_LEAST_DRAWN_WEIGHT = 1e-4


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
    complex_spectrum = any(abs(energies.imag) > [state.error for state in result.states])
    if result.has_resonances():
        if not result.states:
            raise InputError("there is nothing to plot: the result has no resonance")
        complex_spectrum = len(result.coordinates) == 1 and len(energies) > _MOST_CURVES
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
    """Each state at the height of its energy; a complex one as its density. Each component has its own colour."""
    xlabel, x, potential, heights, (low, high), channels = result.line_drawing()
    names = result.component_names(len(result.states[0].weights))
    for state, function, height in zip(result.states, functions, heights, strict=True):
        values = np.atleast_2d(function(x))
        if state.width is not None:  # A resonance is not given beyond the potential, and that is no node.
            values = np.where(values == 0, np.nan, values).astype(complex)
        values = abs(values) ** 2 if np.iscomplexobj(values) else values
        for c, curve in enumerate(state.energy + height * values / abs(values[np.isfinite(values)]).max()):
            if names and state.weights[c] < _LEAST_DRAWN_WEIGHT:
                continue
            style: dict[str, Any] = {"color": f"C{c}"} if names else {"label": f"state {state.index}"}
            (line,) = ax.plot(x, curve, linewidth=1.2, **style)
            ax.fill_between(x, state.energy, curve, color=line.get_color(), alpha=0.2, linewidth=0)
    for c, name in enumerate(names):
        curve = np.clip(channels[c], 2 * low - high, 2 * high - low) if channels else np.full_like(x, np.nan)
        ax.plot(x, curve, color=f"C{c}", linewidth=2.4, label=name)
    if potential.size:
        ax.plot(x, potential.clip(2 * low - high, 2 * high - low), color="black", linewidth=1.5, label="V")
    for share, text in result.resonance_labels(low, high) if result.has_resonances() else ():
        ax.text(1.01, share, text, transform=ax.transAxes, fontsize="small", verticalalignment="center")
    if 0 < len(names) <= _MOST_NAMED_COMPONENTS:
        ax.legend(loc="lower right") if result.has_resonances() else ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    ax.set(xlabel=xlabel, ylabel=result.energy_caption("E"), xlim=(x[0], x[-1]), ylim=(low, high))


def _draw_solution(result: _core.Result, solution: Callable[[Reals], Any], ax: Axes) -> None:
    xlabel, x, *_ = result.line_drawing()
    fields = result.field_names()
    for name, values in zip(fields, np.atleast_2d(solution(x)), strict=True):
        ax.plot(x, values.real, label=f"Re {name}" if np.iscomplexobj(values) else name)
        if np.iscomplexobj(values):
            ax.plot(x, values.imag, label=f"Im {name}")
    if len(ax.lines) > 1:
        ax.legend()
    ax.set(xlabel=xlabel, ylabel=fields[0] if len(fields) == 1 else "fields")


def _draw_maps(result: _core.Result, ax: Axes | None, caption: str) -> Figure:
    """A panel for each state; on the caller's axes, the first state alone."""
    maps = result.state_maps(1)[:1] if ax else result.state_maps(_MOST_MAPS)
    states = result.states
    columns = math.ceil(math.sqrt(len(maps)))
    rows = math.ceil(len(maps) / columns)
    figure = cast("Figure", ax.figure) if ax else _new_figure(figsize=(1 + 2.8 * columns, 0.6 + 2.8 * rows))
    for k, ((xlabel, ylabel), (left, right, bottom, top), plane, flat, position) in enumerate(maps):
        panel = ax or figure.add_subplot(rows, columns, k + 1)
        values = simplest(flat).reshape(math.isqrt(flat.size), -1)
        signed = not np.iscomplexobj(values)
        shades = values if signed else abs(values) ** (2 if result.states else 1)
        peak = np.nanmax(abs(shades)) or 1
        colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -peak} if signed else {"cmap": "magma", "vmin": 0}
        image = panel.imshow(
            shades, extent=(left, right, bottom, top), origin="lower", aspect="auto", vmax=peak, **colours
        )
        level = f"{states[position].index}: E = {states[position].energy:.6g}" if states else ""
        if result.has_resonances():
            level += "\n" + states[position].width_caption()
        panel.set(xlabel=xlabel, ylabel=ylabel)
        panel.set_title(
            ("\n" if states and states[0].weights else "; ").join(filter(None, [level, plane])), fontsize="medium"
        )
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


def plot_diagram(diagram: _core.Diagram, ax: Axes | None) -> Figure:
    """The panels one above the other; on the caller's axes, the first alone."""
    count = len(diagram.panels)
    axes = [ax] if ax else list(_new_figure(figsize=(6.8, max(4.8, 2.7 * count))).subplots(count, squeeze=False).flat)
    for panel, frame in zip(diagram.panels, axes, strict=False):
        for curve in panel.curves:
            x, y, colour = curve.x(), curve.y(), f"C{curve.colour}"
            frame.plot(x, y, color=colour, label=curve.label or None)
            for converged, face in (1, colour), (0, "white"):
                if (marks := (curve.marked() == 1) & (curve.converged() == converged)).any():
                    frame.plot(x[marks], y[marks], "o", color=colour, markerfacecolor=face, markersize=4)
        for name, axis in ("x", panel.x), ("y", panel.y):
            frame.set(**{f"{name}scale": "log" if axis.logarithmic else "linear"})
            frame.set(**{f"{name}label": axis.title, f"{name}lim": axis.limits()})
        if any(curve.label for curve in panel.curves):
            frame.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return _titled(axes[0], diagram.title)
