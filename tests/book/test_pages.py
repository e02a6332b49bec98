"""The built book, opened from a folder in Chromium."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import expect
from support import NOTEBOOKS, ROOT

BOOK = ROOT / "_build/html"
PAGES = re.findall(r"chapters/([\w-]+)", (ROOT / "_toc.yml").read_text(encoding="utf-8"))
EXPLORERS = [path.stem for path in NOTEBOOKS if "explore(" in path.read_text(encoding="utf-8")]
STANDARD_TERMS = [
    *("stochastic differential equation", "demographic stochasticity", "environmental stochasticity"),
    *("bifurcation", "quasi-extinction threshold", "first passage", "quasi-stationary distribution"),
    *("control input", "hysteresis", "switch-on point", "backward Kolmogorov equation", "large deviations"),
    *(
        "least action",
        "optimal control",
        "Hamilton-Jacobi-Bellman",
        "common random numbers",
        "metapopulation",
    ),
    *("population viability analysis", "Bayesian", "state-space model", "Kalman filter", "growth model"),
    *("posterior model probability", "model averaging", "catastrophe", "calibration", "observation error"),
]
PHONE = {"width": 360, "height": 800}
PATIENCE = 120_000  # milliseconds; only a failure waits this long
expect.set_options(timeout=PATIENCE)


def local(address):
    return Path(unquote(urlsplit(address).path))


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text(encoding="utf-8")))


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if it asks for anything outside the book, or raises a script error."""
    assert BOOK.exists(), "run `make book` first"
    problems, contexts = [], []

    def refuse(route):
        problems.append(f"outside request: {route.request.url}")
        route.abort()

    def open_page(name, folder="chapters", query="", **options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE)
        page.route(re.compile("^(?!file:|data:)"), refuse)
        page.on("requestfailed", lambda request: local(request.url).exists() or problems.append(request.url))
        # The toolchain declares this name twice on every page, harmlessly.
        page.on("pageerror", lambda error: "THEBE_JS_URL" in error.message or problems.append(error.message))
        page.goto((BOOK / f"{folder}/{name}.html").as_uri() + query)
        if options.get("java_script_enabled", True):
            page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return page

    yield open_page
    seen = list(problems)
    for context in contexts:
        context.close()
    assert not seen


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_sound_on_a_desk_and_on_a_phone(visit, name):
    page = visit(name, has_touch=True)  # loading takes most of the time, so one visit serves every check
    check_images_links_and_equations(page)
    check_no_fold_stands_right_above_code_that_is_shown(page)
    forms = page.locator(".allee-explorer").all()
    assert bool(forms) == (name in EXPLORERS)
    for form in forms:
        try_every_slider(form)
    page.set_viewport_size(PHONE)
    check_no_sideways_scroll_and_that_the_sidebar_opens(page)


def check_images_links_and_equations(page):
    assert page.evaluate("[...document.images].filter(i => !i.naturalWidth).map(i => i.src)") == []
    assert page.locator(".allee-panels img:first-child[alt='']").count() == 0
    for link in page.evaluate("[...document.links].map(a => a.href)"):
        if link.startswith("file:"):
            assert local(link).exists(), link
            assert unquote(urlsplit(link).fragment) in {"", *anchors(local(link))}, link
    assert not re.search("Previous:|# Set-up", page.locator("article").text_content())  # for JupyterLab
    assert page.locator(".math:not(:has(mjx-container)), mjx-merror, .problematic").count() == 0
    prose = " ".join(page.locator("article.bd-article :is(p, td, figcaption)").all_text_contents())
    assert re.findall(r"\$|\\[a-z]{3}|\*\*\w[^*]*\*\*(?!\w)|\]\(|\{cite", prose) == []
    assert not re.search(r"(?<!\w)\*\w", " ".join(page.locator("figcaption").all_text_contents()))
    sources = set(page.evaluate("[...document.images].map(i => i.src)"))
    sizes = [
        len(source) if source.startswith("data:") else local(source).stat().st_size for source in sources
    ]
    assert sum(sizes) < 1e6


def check_no_sideways_scroll_and_that_the_sidebar_opens(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    cut_off = "e => e.filter(m => m.scrollWidth > m.clientWidth + 1).map(m => m.textContent)"
    assert page.locator("div.math, div.math mjx-container").evaluate_all(cut_off) == []
    link = page.locator(".bd-docs-nav a", has_text="Discussion")
    expect(link).not_to_be_in_viewport()
    page.locator("button.primary-toggle:visible").first.tap()
    expect(link).to_be_in_viewport()


def try_every_slider(form):
    picture, sliders = form.locator("img").first, form.get_by_role("slider").all()
    start, height = picture.get_attribute("src"), form.bounding_box()["height"]
    assert len(sliders) in (1, 2, 3)
    for slider in sliders:
        expect(slider).to_have_accessible_name(re.compile(r"[A-Za-z]{4}"))
        shown = slider.get_attribute("aria-valuetext")
        slider.press("ArrowLeft" if slider.input_value() != "0" else "ArrowRight")
        expect(picture).not_to_have_attribute("src", start)  # frames are named by their content
        expect(slider).not_to_have_attribute("aria-valuetext", shown)
        assert form.bounding_box()["height"] == height
        form.get_by_role("button", name="Reset").click()
        expect(picture).to_have_attribute("src", start)


def test_a_slider_works_by_touch(visit):
    form = visit("model", viewport=PHONE, has_touch=True).locator(".allee-explorer")
    start = form.locator("img").first.get_attribute("src")
    form.get_by_role("slider").first.tap(position={"x": 3, "y": 15})
    expect(form.locator("img").first).not_to_have_attribute("src", start)


def test_the_starting_frame_shows_without_scripts_and_in_print(visit):
    page = visit("model", java_script_enabled=False)
    for media in ("screen", "print"):
        page.emulate_media(media=media)
        expect(page.locator(".allee-explorer img").first).to_be_visible()


def test_every_frame_exists_and_together_they_are_small(browser):
    named = {
        name
        for page in BOOK.glob("chapters/*.html")
        for name in re.findall(r"_frames/(\w+\.webp)", page.read_text(encoding="utf-8"))
    }
    assert named == {path.name for path in BOOK.glob("_frames/*")}
    assert len(named) > 12 * len(EXPLORERS)
    assert sum((BOOK / "_frames" / name).stat().st_size for name in named) < 40e6


@pytest.mark.parametrize("name", PAGES)
def test_a_page_links_to_the_one_before_and_the_one_after(name, browser):
    html = (BOOK / f"chapters/{name}.html").read_text(encoding="utf-8")
    place = PAGES.index(name)
    linked = re.findall(r'class="(?:left-prev|right-next)"\s+href="([\w-]+)\.html"', html)
    assert linked == PAGES[:place][-1:] + PAGES[place + 1 :][:1]


def test_a_citation_leads_to_its_work(visit):
    page = visit("index")
    page.locator("article a[href^='references.html#']", has_text="2026").first.click()
    expect(page.locator(":target")).to_contain_text("Allee-Ornstein-Uhlenbeck model")


def test_a_solution_is_folded_until_it_is_asked_for(visit):
    page = visit("exact-risk")
    solution = page.locator(".allee-solution").first
    parts = [solution.locator(part).first for part in ("> p", ".cell_input", ".cell_output")]
    for part in parts:
        expect(part).to_be_attached()
        expect(part).to_be_hidden()
    expect(page.locator(".allee-solution + p").first).to_be_visible()  # the next exercise
    solution.get_by_text("Show a solution").click()
    for part in parts:
        expect(part).to_be_visible()


@pytest.mark.parametrize(("width", "lines"), [(1280, 2), (PHONE["width"], 3)])
def test_an_equation_breaks_only_on_a_narrow_screen(visit, width, lines):
    page = visit("two-patches", viewport={"width": width, "height": 800})
    shown = page.locator("#write-the-equations div.math:visible")
    expect(shown).to_have_count(2)
    assert shown.first.locator("mjx-mtable mjx-mtable mjx-mtr").count() == lines


def check_no_fold_stands_right_above_code_that_is_shown(page):
    fold, shown = ".tag_hide-input:not(:has(.cell_output))", ".cell:not([class*='tag_'])"
    assert page.locator(f"{fold} + {shown}").count() == 0


def test_the_sidebar_numbers_the_chapters_as_the_first_page_does(visit):
    page = visit("index")
    numbered = "items => items.map(i => `${i.parentNode.start + [...i.parentNode.children].indexOf(i)}. `)"
    items = page.locator("#the-chapters ol > li")
    titles = items.locator("a").all_text_contents()
    listed = [number + title for number, title in zip(items.evaluate_all(numbered), titles, strict=True)]
    assert (
        page.locator(".bd-docs-nav .toctree-l1 > a").all_inner_texts()[-len(PAGES) + 1 :][: len(listed)]
        == listed
    )


def test_on_a_phone_the_contents_drawer_closes_and_shows_the_section(visit):
    page = visit("model", viewport=PHONE, has_touch=True)
    drawer = page.locator("#pst-secondary-sidebar-modal")
    for place in (2, 0):
        page.locator("button.secondary-toggle:visible").first.tap()
        link = drawer.locator("a[href^='#']").nth(place)
        heading = page.locator(f"{link.get_attribute('href')} > h2")
        link.tap()
        expect(drawer).to_be_hidden()
        expect(heading).to_be_in_viewport(ratio=1)


def search(visit, words):
    page = visit("search", folder=".", query=f"?q={words}")
    expect(page.locator("#search-results h2")).to_have_text("Search Results")
    return page.locator("ul.search > li")


@pytest.mark.parametrize(
    ("word", "stem"), [("separatrix", "separatri"), ("density", "densit"), ("seed", "seed")]
)
def test_search_results_quote_prose(visit, word, stem):
    chapters = search(visit, word).locator("a:not([href*='api.html']) ~ p.context")
    expect(chapters.first).to_contain_text(re.compile(stem, re.IGNORECASE))
    for quotation in chapters.all_text_contents():
        assert not re.search(r"\bal\.\w+\(\w+,|import |f\"|\\[a-z(]|\bax\.", quotation)


def test_the_search_finds_every_term_of_the_glossary_and_a_chapter_for_each_standard_one(visit):
    terms = re.findall(
        r'<li id="term-.*?"><p><strong>(.+?)[.,]',
        (BOOK / "chapters/notation.html").read_text(encoding="utf-8"),
    )
    assert len(terms) > 50
    page = visit("search", folder=".")
    page.wait_for_function("Search.hasIndex()")
    pages_with = "term => Search._performSearch(...Search._parseQuery(term)).map(result => result[0])"
    terms += STANDARD_TERMS
    found = dict(zip(terms, page.evaluate(f"terms => terms.map({pages_with})", terms), strict=True))
    assert [term for term in terms if "chapters/notation" not in found[term]] == []
    chapters = {f"chapters/{name}" for name in PAGES[1 : PAGES.index("notation")]}
    assert [term for term in STANDARD_TERMS if not chapters & set(found[term])] == []


@pytest.mark.parametrize(
    ("words", "term"),
    [("first passage", "First-passage time."), ("stationary distribution", "Stationary distribution.")],
)
def test_a_search_gives_the_definition_first_and_lands_on_it(visit, words, term):
    first = search(visit, words).first
    expect(first.locator("p.context")).to_have_text(re.compile(f"^{term}"))
    first.locator("a").click()
    expect(first.page.locator(":target")).to_have_text(re.compile(f"^{term}"))
    expect(first.page.locator(":target")).to_be_in_viewport(ratio=1)


def test_a_search_finds_a_figure_of_the_paper(visit):
    result = search(visit, "Figure 5b").filter(has_text="Controlling the population alone")
    expect(result.first.locator("p.context")).to_contain_text("5b")


def test_the_download_button_saves_the_notebook(visit):
    page = visit("model")
    page.locator(".dropdown-download-buttons > button").click()
    with page.expect_download() as download:
        page.locator("a.btn-download-source-button").click()
    assert download.value.suggested_filename == "model.ipynb"
    assert download.value.path().read_bytes() == (ROOT / "chapters/model.ipynb").read_bytes()


def test_search_ignores_a_word_that_only_the_code_holds(visit):
    assert "xlabel" in (BOOK / "chapters/model.html").read_text(encoding="utf-8")
    assert search(visit, "xlabel").count() == 0
