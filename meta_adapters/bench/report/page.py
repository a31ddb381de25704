"""The self-contained HTML page."""

import io
import re
from collections.abc import Sequence
from importlib import resources

import jinja2
import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

from meta_adapters.bench.report import plots
from meta_adapters.bench.report.standings import Standings
from meta_adapters.bench.report.tabulate import heading
from meta_adapters.bench.tables import Table


def render(standings: Standings, overview: Sequence[Table], details: Sequence[Table]) -> str:
    # Every band is drawn, and the page shows those of the chosen solvers.
    with matplotlib.rc_context(plots.STYLE | {"svg.fonttype": "none"}):
        drawings = plots.figures(standings, bands=len(standings.solvers))
        figures = {name: _inline(draw()) for name, draw in drawings.items()}
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(template).render(
        title=heading(standings),
        solvers=[(name, plots.line_style(row)) for row, name in enumerate(standings.solvers)],
        targets=standings.metric.what,
        chosen=plots.BANDS_SHOWN,
        overview=overview,
        details=details,
        figures=figures,
    )


def _inline(figure: Figure) -> Markup:
    """matplotlib escapes the text in a drawing."""
    buffer = io.StringIO()
    no_metadata = dict.fromkeys(("Date", "Creator", "Type", "Format"))
    figure.savefig(buffer, format="svg", metadata=no_metadata)
    drawing = buffer.getvalue()
    # A hundredth of a point is enough, and takes a third off the page's size.
    drawing = re.sub(r' d="[^"<>]*"', lambda d: re.sub(r"(\.\d\d)\d+", r"\1", d[0]), drawing)
    return Markup(drawing[drawing.index("<svg") :])
