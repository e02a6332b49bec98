"""The reference pages in plain Markdown, because JupyterLab shows Sphinx's directives as raw text."""

import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from chapter_cells import navigation
from contents import LAB, Page, lab_links
from pybtex.database import parse_file
from pybtex.style.formatting.plain import Style

_LIST = "<!-- The rest is generated from refs.bib by `make pages`. -->"
_DIRECTIVE = re.compile(r"^```\{([\w-]+)\} *(.*)\n((?s:.*?))^```$", re.MULTILINE)
_AUTODOC = re.compile(r"^\.\. auto\w+:: ([\w.]+)(\(\))?\n((?: +:.*\n)*)", re.MULTILINE)


def _prose(text: str) -> str:
    """A docstring's reStructuredText as Markdown."""
    text = re.sub(r":math:`(.+?)`", r"$\1$", text)
    text = re.sub(r":\w+:`(?:~[\w.]+\.)?(.+?)`", r"`\1`", text)
    text = re.sub(
        r"^ *\.\. math::((?:\n*(?: .+)$)+)",
        lambda block: rf"$$\begin{{aligned}} {' '.join(block[1].split())} \end{{aligned}}$$",
        text,
        flags=re.MULTILINE,
    )
    # Outside code and mathematics, these signs would start emphasis or a tag.
    pieces = re.split(
        r"(`.+?`|\$\$.+?\$\$|\$.+?\$|(?m:^ {4}.*))", re.sub("(?m)::$", ":", text.replace("``", "`"))
    )
    pieces[::2] = [re.sub(r"(?<=\w)\*(?!\w)|<(?=\w)", r"\\\g<0>", piece) for piece in pieces[::2]]
    return "".join(pieces)


def _docstring(thing: object) -> str:
    summary, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    blocks = [_prose(summary.strip())]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title in {"Parameters", "Attributes", "Returns", "Raises", "Warns"}:
            entries = re.findall(r"^(\S.*)((?:\n+ .*)*)", body, re.MULTILINE)
            body = "\n".join(f"- `{name}`: {_prose(' '.join(text.split()))}" for name, text in entries)
        else:
            body = textwrap.indent(body, "    ") if ">>>" in body else _prose(body)
        blocks += [f"*{title}*", body.rstrip()]
    return "\n\n".join(blocks)


def _signature(function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name not in {"self", "cls"}]
    return str(inspect.Signature(bare))


def _members(cls: type, options: str) -> Iterator[str]:
    excluded = re.findall(r"\w+", "".join(re.findall(r":exclude-members:(.*)", options)))
    owners = cls.__mro__ if ":inherited-members:" in options else [cls]
    for name in dict.fromkeys(name for owner in owners for name in vars(owner)):
        member = inspect.getattr_static(cls, name)
        is_property = isinstance(member, property | cached_property)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        if (is_property or is_method) and member.__doc__ and name[0] != "_" and name not in excluded:
            arguments = "" if is_property else _signature(getattr(cls, name))
            yield f"**`{cls.__name__}.{name}{arguments}`**\n\n{_docstring(member)}"


def _entries(directives: str) -> Iterator[str]:
    for name, no_arguments, options in _AUTODOC.findall(directives):
        thing = pkgutil.resolve_name(name)
        yield f"### {name.removeprefix('allee_lib.')}"
        if not callable(thing):
            yield ", ".join(f"`{field}`" for field in getattr(thing, "__dict__", [])) or f"`{thing!r}`"
            continue
        if not no_arguments and not (isinstance(thing, type) and issubclass(thing, BaseException)):
            yield f"```python\n{thing.__name__}{_signature(thing)}\n```"
        yield _docstring(thing)
        if ":members:" in options:
            yield from _members(thing, options)


def _copy(page: Page, pages: list[Page]) -> str:
    def expand(directive: re.Match[str]) -> str:
        kind, _, body = directive.groups()
        if kind != "eval-rst":
            raise ValueError(f"{page.path.name}: tools/lab_pages.py cannot write {{{kind}}} as Markdown.")
        return "\n\n".join(_entries(body))

    text = _DIRECTIVE.sub(expand, page.path.read_text(encoding="utf-8"))
    for other in pages:  # Sphinx fills in the text of an empty link
        text = text.replace(f"[]({other.path.name})", f"[{other.title}]({other.path.name})")
    origin = f"<!-- Generated from ../{page.path.name} by `make pages`, for reading in JupyterLab. -->"
    links = navigation(pages, page.path.name, "../")
    return f"{origin}\n\n{links}\n\n{lab_links(text, pages, page.path.name, '../')}"


def _references(page: Page, pages: list[Page]) -> str:
    introduction = page.path.read_text(encoding="utf-8").partition(_LIST)[0]
    works = Style().format_bibliography(parse_file(page.path.with_name("refs.bib"), encoding="utf-8"))
    texts = {work.key: re.sub("</?span.*?>", "", work.text.render_as("html")) for work in works}
    entries = [f'<p id="{key}">{" ".join(text.split())}</p>' for key, text in texts.items()]
    return "\n\n".join([introduction + _LIST, *entries, "---", navigation(pages, page.path.name)]) + "\n"


def with_bibliography(text: str) -> str:
    """The references page as Sphinx reads it, which makes its own list. Any other page is left as it is."""
    introduction, found, _ = text.partition(_LIST)
    return f"{introduction}```{{bibliography}}\n:all:\n```\n" if found else text


def lab_pages(pages: list[Page]) -> dict[Path, str]:
    """What each generated Markdown file should hold."""
    texts = {}
    for page in pages:
        if page.lab_address.startswith(f"{LAB}/"):
            texts[page.path.parent / page.lab_address] = _copy(page, pages)
        elif page.path.name == "references.md":
            texts[page.path] = _references(page, pages)
    return texts
