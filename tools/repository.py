"""Where the book's source is published, if anywhere."""

import os
import posixpath
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

FORM = "allee_lib/field/_served/form.ipynb"
_BINDER = "https://mybinder.org"
_MARK = "<!-- form on Binder -->"
_GITHUB = re.compile(r"(?:\w+://)?(?:[^@/]+@)?github\.com[:/]([\w.-]+/[\w.-]+?)(?:\.git)?/?")


@dataclass(frozen=True)
class Repository:
    """A GitHub ``address``, a ``branch`` there, and the ``path`` of the book's folder ("" at the root)."""

    address: str
    branch: str
    path: str

    @property
    def requirement(self) -> str:
        """What pip needs to install the library from there."""
        folder = f"#subdirectory={quote(self.path)}" if self.path else ""
        return f"git+{self.address}@{quote(self.branch)}{folder}"

    @property
    def form_on_binder(self) -> str:
        """The address that starts a server on Binder, and has Voilà render the form there."""
        spec = f"{self.address.removeprefix('https://github.com/')}/{quote(self.branch, safe='')}"
        page = quote(posixpath.join("voila/render", self.path, FORM))
        return f"{_BINDER}/v2/gh/{spec}?urlpath={quote(page, safe='')}"

    def theme_options(self) -> dict[str, Any]:
        """The settings that give a page its Binder, Colab and source buttons."""
        return {
            "repository_url": self.address,
            "repository_branch": quote(self.branch),
            "path_to_docs": quote(self.path),
            "use_repository_button": True,
            "use_source_button": True,
            "launch_buttons": {
                "binderhub_url": _BINDER,
                "colab_url": "https://colab.research.google.com",
                "notebook_interface": "jupyterlab",
            },
        }


def _git(folder: Path, *arguments: str) -> str:
    """What git prints, or nothing if it fails. The book builds without git."""
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True, encoding="utf-8")
    except FileNotFoundError:
        return ""
    return done.stdout.strip() if done.returncode == 0 else ""


def _remotes(folder: Path) -> list[str]:
    """The addresses of the git remotes, with origin first."""
    lines = _git(folder, "config", "--get-regexp", r"^remote\..*\.url$").splitlines()
    return [
        line.split()[-1] for line in sorted(lines, key=lambda line: not line.startswith("remote.origin."))
    ]


def find_repository(setting: str, folder: Path) -> str | None:
    """The GitHub address from the setting, else from GitHub Actions, else from a remote."""
    if setting and not _GITHUB.fullmatch(setting):
        raise ValueError(f"repository.url={setting!r}: use https://github.com/OWNER/NAME, or leave it empty.")
    server = os.environ.get("GITHUB_SERVER_URL", "https://github.com")
    for address in (setting, f"{server}/{os.environ.get('GITHUB_REPOSITORY', '')}", *_remotes(folder)):
        # Rebuilt from its parts, so that a token in a remote never reaches a page.
        if match := _GITHUB.fullmatch(address):
            return f"https://github.com/{match[1]}"
    return None


def _branch(folder: Path) -> str:
    # A pull request is checked out on no branch. Its links lead to where it will land.
    if name := os.environ.get("GITHUB_BASE_REF"):
        return name
    if name := _git(folder, "symbolic-ref", "--short", "HEAD"):
        return _git(folder, "config", f"branch.{name}.merge").removeprefix("refs/heads/") or name
    return _git(folder, "rev-parse", "HEAD") or os.environ.get("GITHUB_REF_NAME") or "main"


def locate(folder: Path, url: str = "", branch: str = "", path: str = "") -> Repository | None:
    """Where the book in ``folder`` is published. What is left empty is taken from the checkout."""
    if (address := find_repository(url, folder)) is None:
        return None
    path = path or _git(folder, "rev-parse", "--show-prefix")
    return Repository(address, branch or _branch(folder), path.strip("/"))


def with_form_link(text: str, repository: Repository | None) -> str:
    """``text``, with its mark turned into the link to the form, or into nothing if there is no address."""
    if repository is None:
        return text.replace(_MARK, "")
    offer = (
        f"**[Open the form on Binder]({repository.form_on_binder})** to use it with nothing to install. "
        "It can take a few minutes to start. "
        "Your file then goes to a public service, so keep sensitive sites off it."
    )
    return text.replace(_MARK, offer)
