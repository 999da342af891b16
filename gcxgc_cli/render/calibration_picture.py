"""Calibration curves with their residuals."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gcxgc_cli.config.calibration import Calibration, Curve
from gcxgc_cli.quantitation.curves import BLANK, LEFT_OUT, response_at
from gcxgc_cli.render.figure import plain

# Over a wider range, linear axes would put all but the top level in one corner.
_LOGARITHMIC_RANGE = 30
# Errors below this are not blown up to look like a trend.
_LEAST_PERCENT = 4
_GOOD, _BAD = "#0072b2", "#d55e00"


def calibration_picture(calibration: Calibration) -> Figure:
    curves = calibration.curves
    columns = min(len(curves), max(3, int(np.sqrt(len(curves)))))
    rows = -(-len(curves) // columns)
    figure = Figure(figsize=(4.6 * columns, 4.2 * rows), dpi=110, layout="constrained")
    grid = figure.subplots(2 * rows, columns, height_ratios=(3, 1) * rows, squeeze=False)
    for number in range(rows * columns):
        row, column = divmod(number, columns)
        plots = grid[2 * row : 2 * row + 2, column]
        if number < len(curves):
            _draw(curves[number], plots, calibration.settings.max_error_percent)
        else:
            for plot in plots:
                plot.set_axis_off()
    return figure


def _draw(curve: Curve, plots: Any, limit: float) -> None:
    (top, below), colour, fit = plots, _GOOD if curve.passed else _BAD, curve.fit
    below.sharex(top)
    for left_out in (False, True):
        points = [
            p for p in curve.points if p.remark != BLANK and (p.remark == LEFT_OUT) == left_out
        ]
        x, y, back = (
            np.array([(p.amount, p.response, p.calculated) for p in points], float).reshape(-1, 3).T
        )
        style = {"color": colour, "markerfacecolor": "none" if left_out else colour}
        top.plot(x, y, "o", **style)
        below.plot(x, 100 * (back / x - 1), "o", **style)
    verdict = "passed" if curve.passed else "FAILED"
    if fit:
        amounts = np.geomspace(*curve.range, 200)
        top.plot(amounts, response_at(fit.coefficients, amounts), color=colour, linewidth=1)
        verdict += f", r² {fit.r2:.4f}" + (
            f", RSE {fit.rse_percent:.2g}%" if fit.rse_percent is not None else ""
        )
    if curve.range[1] > _LOGARITHMIC_RANGE * curve.range[0] and fit:
        top.set(xscale="log", yscale="log")
    top.set_title(plain(f"{curve.name}\n{verdict}"), parse_math=False, fontsize=10, color=colour)
    top.set_ylabel("Volume / standard's" if curve.standard else "Volume")
    top.tick_params(labelbottom=False)
    reach = 1.3 * max(_LEAST_PERCENT, *np.abs(below.get_ylim()))
    below.axhspan(-limit, limit, color="#eeeeee", zorder=0)
    below.set_ylim(-reach, reach)
    below.axhline(0, color="#777777", linewidth=0.6)
    below.set_xlabel(plain("Amount" + f" ({curve.unit})" * bool(curve.unit)), parse_math=False)
    below.set_ylabel("Error (%)")
