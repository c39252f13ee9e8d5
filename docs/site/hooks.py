"""What MkDocs does to the pages, which are written to be read in the repository too."""

import html
import logging
import re
from pathlib import Path

from latex2mathml.converter import convert

ROOT = Path(__file__).parents[2]
SPACING = {
    "<mi>&#x0007E;</mi>": "<mo>&#x223C;</mo>",
    "<mi>log</mi>": '<mo lspace="0.15em" rspace="0.15em">log</mo>',
    "<mo>tr</mo>": "<mi>tr</mi>",
    '<mo stretchy="false">&#x0007C;': '<mo stretchy="false" lspace="0" rspace="0">&#x0007C;',
}
"""What browsers space badly in latex2mathml's output."""
log = logging.getLogger("mkdocs.hooks")


def on_page_markdown(markdown: str, page, **_) -> str:
    """Name the path of a linked file that is in the repository but not in the site, and check that it exists."""

    def named(link: re.Match) -> str:
        text, path = link.groups()
        if not (ROOT / path).exists():
            log.warning("%s links to %s, which does not exist.", page.file.src_uri, path)
        return f"`{path}`" if path.startswith(text.strip("`")) else f"{text} (`{path}`)"

    return re.sub(r"\[([^\[\]]+)\]\(\.\./([^)#]+)[^)]*\)", named, markdown)


def on_page_content(content: str, page, **_) -> str:
    """Turn LaTeX into MathML, which browsers draw without scripts or web fonts."""

    def drawn(formula: re.Match) -> str:
        tag, latex = formula[1], html.unescape(formula[2]).strip()
        # Each line of a displayed formula stays a line, since browsers do not break MathML.
        lines, display = (latex.splitlines(), "block") if tag == "div" else ([latex], "inline")
        mathml = "".join(convert(line, display=display) for line in lines)
        for written, better in SPACING.items():
            mathml = mathml.replace(written, better)
        if "\\" in mathml:
            log.warning("%s has LaTeX that cannot be drawn: %s", page.file.src_uri, latex)
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return re.sub(r'<(div|span) class="arithmatex">(.*?)</\1>', drawn, content, flags=re.DOTALL)
