"""The page, as a browser and a printer see it."""

import inspect
import io
import pickle
import re
from datetime import date

import numpy as np
import pytest

import allee_lib as al
from allee_lib.field.outlook import outlook_stages

COUNTS = [131, 118, 140, 152, 0, 127, 109, 121, 96, 104, 115, 92, 99, 83, 95, 88]
HOSTILE = "<img src=x onerror=alert(1)> {{ 7 * 7 }} $x$"


def census_file():
    """It has as much to remark on as a file can: sites to fill, a zero, a gap, a typing error, and markup."""
    lines = [f"year,colony,{HOSTILE}"]
    for index, count in enumerate(COUNTS):
        year = 1990 + index + 9 * (index > 8)
        lines += [f"{year},North,{count * (12 if index == 11 else 1)}", f"{year},Spit,{count // 2}"]
        lines += [f"{year},<b>South</b>,{count // 3}*"] * (index % 4 != 1)
    file = io.BytesIO("\n".join([*lines, "Counted by 3 wardens,,"]).encode())
    file.name = "<i>terns.csv"
    return file


@pytest.fixture(scope="module")
def full():
    census = al.read_census(census_file(), site="colony")
    team = {"goal": 120, "cap": 60, "target": 0.3, "survival": 0.6, "delay": 1}
    return census.outlook(6, generation_time=1, title="<i>Terns</i> " + "of the north coast " * 5, **team)


@pytest.fixture(scope="module")
def plain():
    return al.Census(range(2000, 2011), COUNTS[5:]).outlook(shapes=["exponential"])


def test_the_defaults_are_fifty_years_and_a_tenth_of_the_last_count(plain):
    fit = al.Census(range(2000, 2011), COUNTS[5:]).fit(shapes=["exponential"])
    assert plain.to_json() == fit.assess(50, 8.8).to_json()
    assert plain.design is plain.trade_off is None
    assert np.array_equal(plain.future_counts(paths=7, seed=2), fit.future_counts(50, paths=7, seed=2))
    assert pickle.loads(pickle.dumps(plain)).to_html() == plain.to_html()
    assert "census.outlook(horizon=50, level=8.8, seed=0, shapes=" in re.sub("<.*?>", "", plain.to_html())


def test_the_programme_is_the_fits_design(full):
    team = {"goal": 120, "cap": 60, "survival": 0.6, "delay": 1}
    design = full.fit.design(6, full.report.level, target=0.3, **team)
    assert full.design.to_dict() | {"notes": ()} == design.to_dict() | {"notes": ()}


def test_the_page_in_a_browser_and_on_paper(full, plain, browser, tmp_path):
    full.save(tmp_path / "report.html")
    page = browser.new_page(viewport={"width": 390, "height": 800})
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert [address for address in requests if not address.startswith("data:")] == [page.url]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 2
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    text = page.inner_text("body")
    assert text.startswith(full.title) and f"{date.today():%B %Y}" in text
    first = page.inner_text(".first")
    headings = ["What has happened", "What may happen", "What would help", "What this rests on"]
    assert page.locator(".first .heading").all_inner_texts()[:4] == headings
    assert full.report.answer in first and full.design.answer in first
    assert "catastrophe about once in 200 years" in first and "60% of released animals survive" in first
    assert HOSTILE in text and page.locator("i, script").count() == 0
    for sentence in (*full.report.notes, *full.trade_off.notes):
        assert sentence in text
    cautions = " ".join(page.locator(".cautions").all_inner_texts())
    assert "failed survey" in cautions and "long gaps" in cautions and "Years are from" not in cautions
    band = full.report.forecast
    assert f"about {float(f'{band.middle[6]:.2g}'):,.0f} in 2020" in text
    assert "the seed 0" in text
    page.emulate_media(media="print")
    sizes = (
        "[...document.querySelectorAll('.allee-page *')].map(e => parseFloat(getComputedStyle(e).fontSize))"
    )
    assert min(page.evaluate(sizes)) == 12  # pixels, which are 9 points
    for outlook, sheets in ((full, 3), (plain, 2)):
        page.set_content(outlook.to_html())
        for paper in ("A4", "Letter"):
            assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) <= sheets
    page.close()


def test_a_page_replaces_only_a_page(plain, tmp_path):
    census_as_page, other = tmp_path / "counts.html", tmp_path / "other.csv"
    text = "year,count\n" + "".join(f"{year},{count}\n" for year, count in enumerate(COUNTS[5:], 2000))
    for file in (census_as_page, other):
        file.write_text(text, encoding="utf-8")
    outlook = al.read_census(census_as_page).outlook(2, shapes=["exponential"])
    for file in (tmp_path / "." / "counts.html", other):
        with pytest.raises(ValueError, match="would overwrite"):
            outlook.save(file)
        assert file.read_text(encoding="utf-8") == text
    for result in (outlook, plain):
        result.save(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == plain.to_html()


def test_a_page_can_be_saved_in_the_home_folder(plain, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    plain.save("~/report.html")
    assert (tmp_path / "report.html").exists()


def test_bad_requests_name_what_was_given():
    census = al.Census(range(2000, 2011), COUNTS[5:])
    with pytest.raises(ValueError, match=r"horizon=0\.5: .* 1 year or more"):
        census.outlook(0.5, shapes=["exponential"]).future_counts()
    with pytest.raises(ValueError, match="title=7: use a text"):
        census.outlook(title=7)
    with pytest.raises(ValueError, match=r"unit=.*up to 30 characters"):
        census.outlook(unit="pups " * 7)


def test_the_risk_is_known_before_the_releases_are_planned(monkeypatch):
    monkeypatch.setattr(al.CensusFit, "trade_off", None)
    stages = outlook_stages(
        al.Census(range(2000, 2011), COUNTS[5:]), 5, goal=90, cap=5, shapes=["exponential"]
    )
    early = next(stage.outlook for stage in stages if stage.outlook)
    assert early.design is None and "still being planned" in early.to_html()


def test_the_stages_take_the_arguments_and_the_defaults_of_an_outlook():
    _, *staged = inspect.signature(outlook_stages).parameters.values()
    _, *whole = inspect.signature(al.Census.outlook).parameters.values()
    assert staged == whole


def test_a_figure_is_drawn_once(plain, monkeypatch):
    page = plain.to_html()
    monkeypatch.setattr(al.CensusReport, "plot", None)
    assert plain.to_html() == page and "<img" in plain._repr_html_()
