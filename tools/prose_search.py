"""A Sphinx extension that makes the search find and quote prose, and leave out code and TeX."""

import json
import re
from collections.abc import Iterator
from html import unescape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.builders.html import StandaloneHTMLBuilder

_ANCHORED = nodes.section | nodes.list_item
_prose: dict[str, list[tuple[str, str]]] = {}
_SIGNS = {"epsilon": "ε", "rho": "ρ", "lambda": "λ", "phi": "φ", "psi": "ψ", "tau": "τ", "sigma": "σ"}
_SIGNS |= {"mu": "μ", "alpha": "α", "le": "≤", "ge": "≥", "pm": "±", "times": "×"}


def _is_code(node: nodes.Node) -> bool:
    if isinstance(node, nodes.container) and "cell_input" in node["classes"]:
        return True
    return isinstance(node, nodes.literal_block | nodes.math_block)


def _plain(tex: str) -> str:
    """Short mathematics as text; an ellipsis stands for any that needs typesetting."""
    text = re.sub(r"\\([a-zA-Z]+)", lambda command: _SIGNS.get(command[1], command[0]), tex)
    return "…" if re.search(r"[\\{]", text) else text.replace("^*", "*")


def _without_code(document: nodes.document) -> nodes.document:
    copy = document.deepcopy()
    for node in list(copy.findall(_is_code)):
        node.parent.remove(node)
    for node in list(copy.findall(nodes.math)):
        node.replace_self(nodes.Text(_plain(node.astext())))
    return copy


def _passages(document: nodes.document) -> Iterator[tuple[str, str]]:
    """Each paragraph, caption and table cell, with the anchor of its section or its term."""
    for node in document.findall(lambda node: isinstance(node, nodes.paragraph | nodes.raw)):
        section = node
        while section.parent is not None and not (isinstance(section, _ANCHORED) and section["ids"]):
            section = section.parent
        texts = [node.astext()]
        if isinstance(node, nodes.raw):
            marked = re.findall(r"<(?:figcaption|td)\b[^>]*>(.*?)</(?:figcaption|td)>", texts[0], re.DOTALL)
            texts = [unescape(re.sub("<[^>]*>", "", text)) for text in marked]
        for text in texts:
            if re.search(r"[^\W\d]{3}", text):
                yield f"#{''.join(section['ids'][:1])}", " ".join(text.split())


def _anchor_terms(app: Sphinx, document: nodes.document) -> None:
    """Give each entry of the glossary an address of its own."""
    for section in document.findall(nodes.section):
        for entry in section.findall(nodes.list_item) if "glossary" in section["ids"] else ():
            entry["ids"].append(f"term-{nodes.make_id(re.split('[.,]', entry.astext())[0])}")


def _index_prose_only(app: Sphinx) -> None:
    if not isinstance(app.builder, StandaloneHTMLBuilder):
        return
    index_page = app.builder.index_page  # no event comes between writing a page and indexing it

    def index_prose(name: str, document: nodes.document, title: str) -> None:
        document = _without_code(document)
        _prose[name] = list(_passages(document))
        index_page(name, document, title)

    vars(app.builder)["index_page"] = index_prose


def _write_every_page(app: Sphinx, env: Any) -> list[str]:
    """The passages are gathered as pages are written."""
    return list(env.found_docs)


def _add_scripts(app: Sphinx, name: str, *_: Any) -> None:
    if name == "search":
        app.add_js_file("prose.js")
        app.add_js_file("search.js")


def _save_prose(app: Sphinx, error: Exception | None) -> None:
    # A script, because a page that is opened from a folder may not fetch a file.
    if error is None and _prose:
        script = f"const BOOK_PROSE = {json.dumps(_prose, sort_keys=True)};\n"
        Path(app.outdir, "_static", "prose.js").write_text(script, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("builder-inited", _index_prose_only)
    app.connect("doctree-read", _anchor_terms)
    app.connect("env-updated", _write_every_page)
    app.connect("html-page-context", _add_scripts)
    app.connect("build-finished", _save_prose)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
