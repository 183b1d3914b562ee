"""Write formulas as MathML, as the report does, so that the manual needs no network."""

import re

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

from gausspath.markup import math_to_html


def visit(writer: HTML5Translator, node: nodes.Element) -> None:
    is_inline = isinstance(node, nodes.math)
    html = math_to_html(node.astext().strip(), inline=is_inline)
    if not html.startswith("<math") or re.search(r"\\[A-Za-z]|>&amp;<", html):
        logging.getLogger(__name__).warning("Cannot draw %s", node.astext(), location=node)
    writer.body.append(html if is_inline else f'<div class="math">{html}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (visit, None), (visit, None))
