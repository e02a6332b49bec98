"""The book's pages in order, and the links between them.

JupyterLab and the HTML book name a section differently. Notebooks store JupyterLab's form of a link, because
nothing can translate it there, and the build translates it back.
"""

import json
import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from string import ascii_uppercase

import yaml

#: The folder, beside the chapters, for copies of the pages whose directives JupyterLab cannot show.
LAB = "lab"
_COPIED = ("api.md",)
_LINK = re.compile(rf"\]\((?:{LAB}/)?(?P<file>[\w-]+\.(?:ipynb|md))?(?:#(?P<section>[^\s()\"\\]+))?\)")
_FENCE = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Page:
    path: Path
    headings: tuple[str, ...]
    #: What its figures' numbers start with: a chapter's number, 0 for the first page, or else a letter.
    label: str

    @property
    def title(self) -> str:
        return self.headings[0]

    @property
    def is_notebook(self) -> bool:
        return self.path.suffix == ".ipynb"

    @property
    def lab_address(self) -> str:
        """What to open in JupyterLab, from a chapter."""
        return f"{LAB}/{self.path.name}" if self.path.name in _COPIED else self.path.name


def _headings(path: Path) -> tuple[str, ...]:
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return tuple(re.findall(r"^#+ +(.+?) *$", _FENCE.sub("", text), re.MULTILINE)) or (path.stem,)


def read_pages(root: Path) -> list[Page]:
    """The pages that ``_toc.yml`` lists, in its order. Sphinx reports any that is missing."""
    toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    listed = [(toc["root"], True)]
    for part in toc.get("parts", [toc]):
        listed += [(chapter["file"], bool(part.get("numbered"))) for chapter in part.get("chapters", [])]
    numbers, letters = map(str, count()), iter(ascii_uppercase)
    pages = []
    for name, is_numbered in listed:
        for path in (root / f"{name}.ipynb", root / f"{name}.md"):
            if path.exists():
                pages.append(Page(path, _headings(path), next(numbers if is_numbered else letters)))
    return pages


def lab_anchor(heading: str) -> str:
    return re.sub("[`*]", "", heading).replace(" ", "-")


def _book_anchor(heading: str) -> str:
    return re.sub(r"[^\w-]", "", lab_anchor(heading).lower())


def lab_links(text: str, pages: list[Page], here: str, prefix: str = "") -> str:
    """``text``, from the page named ``here``, with its links in the form that JupyterLab follows."""
    named = {page.path.name: page for page in pages}

    def rewrite(link: re.Match[str]) -> str:
        if (page := named.get(link["file"] or here)) is None:
            return link[0]
        address = prefix + page.lab_address if link["file"] else ""
        if section := link["section"]:
            matches = (lab_anchor(h) for h in page.headings if _book_anchor(h) == _book_anchor(section))
            address += f"#{next(matches, section)}"
        return f"]({address})"

    return _LINK.sub(rewrite, text)


def book_links(text: str) -> str:
    """``text`` with its links in the form that Sphinx follows, and its citations as roles."""
    citation = r"\[[^][]+?(,? \(?)\d{4}(\)?)\]\(references\.md#(\w+)\)"
    text = re.sub(citation, r"{cite:author}`\3`\1{cite:year}`\3`\2", text)
    text = re.sub(r"\[[^][]+\]\(references\.md#(\w+)\)", r"{cite:author}`\1`", text)  # an undated work

    def rewrite(link: re.Match[str]) -> str:
        section = f"#{_book_anchor(link['section'])}" if link["section"] else ""
        return f"]({link['file'] or ''}{section})"

    return _LINK.sub(rewrite, text)
