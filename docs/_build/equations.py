"""Turns the TeX between dollar signs into MathML, which browsers set with no script or network."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError

EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# What TeX does by itself: space about a function, upright capital Greek, and bars of one size.
TOUCHES = {
    r"<mi>(ln|log|exp|arctan)</mi>(?=<mo)": r'<mo lspace="0.17em" rspace="0">\1</mo>',
    r"<mi>(ln|log|exp|arctan)</mi>": r'<mo lspace="0.17em" rspace="0.17em">\1</mo>',
    r"<mi>(&#x003(?:9.|A.);)</mi>": r'<mi mathvariant="normal">\1</mi>',
    r"<mo>(&#x0007C;|&#x0002F;|/)</mo>": r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>',
}


def on_page_content(content, page, **_):
    def typeset(match):
        tag, tex = match[1], html.unescape(match[2])
        mathml = convert(tex, display="block" if tag == "div" else "inline")
        if unknown := re.search(r"\\[a-zA-Z]+", mathml):
            raise PluginError(f"{page.file.src_uri}: {unknown[0]} cannot be typeset, in {tex}")
        for pattern, replacement in TOUCHES.items():
            mathml = re.sub(pattern, replacement, mathml)
        return f'<{tag} class="arithmatex">{mathml}</{tag}>'

    return EQUATION.sub(typeset, content)
