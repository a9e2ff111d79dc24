"""Plots as HTML, with the legend under them."""

from html import escape

from sinew.render.plots import figure
from sinew_tasks.studio.controls import Plots, line_colors

STYLE = """
.plots{display:grid;grid-template-columns:1fr 1fr;gap:4px 6px;padding:0 8px}
.plots figure{margin:0}.plots figcaption{font-size:12px;overflow-wrap:anywhere}
.plots b{font-weight:400;margin-right:5px}.plots small{opacity:.65}
.plots svg{display:block;width:100%;font-size:12px;fill:#a6a7ab;overflow:visible}
.plots .x{text-anchor:middle}.plots .y{text-anchor:end}
.plots path{fill:none;stroke:currentColor;stroke-width:1.8;stroke-linejoin:round}
.plots path.grid,.plots path.zero{stroke:#373a40;stroke-width:1}
.plots path.band{fill:currentColor;stroke:none;opacity:.25}
.legend{font-size:12px;padding:2px 12px 8px}.legend span{margin-right:10px;white-space:nowrap}
"""


def plots_html(plots: Plots) -> str:
    colors = line_colors(plots)
    if not colors:
        return ""
    styles = {label: f"line{color[1:]}" for label, color in colors.items()}
    rules = "".join(f".line{color[1:]}{{color:{color}}}" for color in colors.values())
    figures = "".join(figure(each, styles, plots.cycle) for each in plots.plots)
    keys = "".join(f'<span class="{styles[label]}">&#9473; {escape(label)}</span> ' for label in colors if label)
    legend = f'<div class="legend">{keys}<span>over {escape(plots.across)}</span></div>'
    return f'<style>{rules}</style><div class="plots">{figures}</div>{legend}'
