"""The form, through its widgets."""

import base64
import io
import os
import re
import subprocess
import sys

import pytest

import allee_lib as al
from allee_lib.field._form.entries import ENTRIES
from allee_lib.field._form.form import Form
from allee_lib.field._form.table import table_html
from allee_lib.field._preview import preview

COUNTS = [131, 118, 140, 152, 127, 109, 121, 96, 104, 115, 92, 88]
YEARS = list(enumerate(COUNTS, 2001))
GOOD = "year,count\n" + "".join(f"{year},{count}\n" for year, count in YEARS)
SITES = "year,colony,pairs\n" + "".join(
    f"{year},<i>North,{count}\n{year},South,{count // 2}\n" for year, count in YEARS
)


def upload(form, text, name="terns.csv"):
    contents = text.encode()
    for start in range(0, len(contents) or 1, 100):
        about = {"name": name, "size": len(contents), "start": start}
        form.upload._handle_custom_msg(about, [memoryview(contents[start : start + 100])])


def tick(ticks, *ticked):
    """Click the boxes until just these are ticked."""
    for option in [*ticked, *ticks.value]:
        assert option in ticks.options
        if (option in ticked) != (option in ticks.value):
            ticks._handle_custom_msg({"option": option, "ticked": option in ticked}, [])


def press(form, **typed):
    for name, text in typed.items():
        form.question.boxes[name].value = text
    form.button.click()


def downloaded(form):
    return base64.b64decode(re.search(r'base64,([^"]*)', form.status.value)[1]).decode()


def census_of(text, **options):
    file = io.BytesIO(text.encode())
    file.name = "terns.csv"
    return al.read_census(file, **options)


def marked(form, mark):
    return re.findall(rf'<td class="[^"]*{mark}[^"]*">(.*?)</td>', form.counts.table.value)


@pytest.fixture
def form():
    form = Form("example.csv", GOOD.encode(), {"horizon": 3, "goal": 70})
    upload(form, GOOD)
    return form


def test_a_blank_goal_and_cap_give_the_risk_alone_with_the_librarys_defaults(form):
    press(form, target="20", survival="most", delay="2")
    assert downloaded(form) == census_of(GOOD).outlook().to_html()


def test_every_entry_reaches_the_page_after_the_risk_and_a_second_press_does_nothing(form):
    seen = []
    form.status.observe(lambda change: seen.append(("status", change.new)), "value")
    form.page.observe(lambda change: seen.append(("page", change.new)), "value")
    asked = {
        "horizon": 4,
        "level": 30,
        "generation_time": 2,
        "goal": 70,
        "cap": 20,
        "delay": 1,
        "title": "Terns",
    }
    typed = {name: str(value) for name, value in asked.items()}
    press(form, **typed, count_error="12", target="30%", survival=" 60")
    expected = census_of(GOOD).outlook(**asked, count_error=0.12, target=0.3, survival=0.6)
    assert downloaded(form) == expected.to_html()

    bars = [shown for kind, shown in seen if kind == "status"][:-1]
    shares = [float(share) for bar in bars for share in re.findall(r'<progress value="(.*?)"', bar)]
    assert len(shares) == len(bars) > 2 and shares == sorted(shares) and "progress" not in form.status.value
    first_page = [kind for kind, _ in seen].index("page")
    assert "releases" in seen[first_page - 1][1] and seen[first_page][1] != form.page.value

    seen.clear()
    form.button.click()
    assert not seen


@pytest.mark.parametrize(
    ("typed", "value"), [("1,500", 1500), ("1 500", 1500), ("12,345,678.5", 12345678.5), (" 2.5", 2.5)]
)
def test_numbers_are_typed_as_the_page_writes_them(typed, value):
    assert ENTRIES["goal"].value_of(typed) == value


@pytest.mark.parametrize("typed", ["2,5", "0,500", "1,50", "1500,000", "1.500,5", "nan"])
def test_a_comma_that_may_be_a_decimal_mark_is_refused(typed):
    with pytest.raises(ValueError, match=r"such as 1,500 or 2\.5"):
        ENTRIES["goal"].value_of(typed)


@pytest.mark.parametrize(
    ("typed", "beside", "words"),
    [
        ({"level": "200"}, "level", "below the last count, 88"),
        ({"horizon": "fifty"}, "horizon", "cannot be read as a number"),
        ({"cap": "5"}, "goal", "give the number that you want"),
        ({"goal": "100"}, "cap", "the most animals"),
        ({"goal": "100", "cap": "2.5"}, "cap", "whole number"),
        ({"goal": "100", "cap": "5", "survival": "0.6"}, "survival", "in percent. Type 60"),
        ({"goal": "100", "cap": "5", "survival": "160"}, "survival", "from 0 to 100"),
        ({"count_error": "-5"}, "count_error", "percentage"),
    ],
)
def test_a_message_stands_beside_its_box_in_the_forms_words_and_unfolded(form, typed, beside, words):
    press(form, **typed)
    alerts = {name: each.value for name, each in form.question.messages.items() if "alert" in each.value}
    assert list(alerts) == [beside] and words in alerts[beside]
    assert "=" not in re.sub("<.*?>", "", alerts[beside])
    insides = [fold.box.children[1] for fold in form.question.folds.values()]
    assert not any(form.question.boxes[beside] in box.children for box in insides if box.layout.display)
    assert not form.page.value and not form.button.disabled


def test_counts_that_cannot_be_fitted_are_explained_beside_the_file(form):
    upload(form, "year,count\n" + "".join(f"{year},200\n" for year in range(2000, 2012)))
    press(form, horizon="2")
    assert "type 10 under" in form.counts.message.value
    press(form, count_error="10")
    assert form.page.value and not form.counts.message.value


def test_no_change_leaves_the_old_page_standing(form):
    for change in [
        lambda: setattr(form.question.boxes["delay"], "value", ""),
        lambda: tick(form.counts.years, "2004"),
        lambda: upload(form, "nothing here"),
    ]:
        press(form, horizon="1")
        assert form.page.value and "Download" in form.status.value
        change()
        assert not form.page.value and "Download" not in form.status.value
    press(form)
    assert not form.page.value and not form.counts.series.value


def test_another_file_clears_the_answers_and_a_corrected_one_keeps_them_and_both_say_so(form):
    boxes = form.question.boxes
    boxes["goal"].value, boxes["generation_time"].value = "70", "4"
    upload(form, GOOD + "2013,90\n")
    assert boxes["goal"].value == "70" and "kept" in form.notice.value
    upload(form, GOOD, "hares.csv")
    assert boxes["goal"].value == boxes["generation_time"].value == ""
    assert "terns.csv have been cleared" in form.notice.value
    form.example.click()
    assert boxes["horizon"].value == "3"
    upload(form, GOOD)
    assert (boxes["horizon"].value, boxes["goal"].value) == ("50", "")


def test_answers_that_are_typed_before_the_first_file_are_kept():
    form = Form("example.csv", b"", {})
    press(form, horizon="7")
    assert "Choose a file" in form.counts.message.value
    upload(form, GOOD)
    assert form.question.boxes["horizon"].value == "7" and not form.counts.message.value


def test_a_doubt_is_settled_from_the_list_and_can_be_undone(form):
    upload(form, SITES)
    counts = form.counts
    assert "<i>" not in counts.message.value + counts.table.value and "&lt;i&gt;North" in counts.table.value
    for options, last in (({"site": "colony"}, 132), ({"where": {"colony": "South"}}, 44)):
        counts.ways.value = next(way for _, way in counts.ways.options if way.options == options)
        assert counts.census.counts[-1] == last and not counts.ways.options
        counts.undo.click()
        assert counts.census is None and counts.ways.options and counts.ways.value is None


def test_a_year_is_left_out_and_the_table_and_the_page_say_so(form):
    assert marked(form, "count") == [str(count) for count in COUNTS]
    assert marked(form, "year") == [str(year) for year, _ in YEARS]
    tick(form.counts.years, "2004")
    assert "152" in marked(form, "left-out") and "152" not in marked(form, "count")
    press(form, horizon="1")
    assert "--leave-out 2004" in re.sub("<.*?>", "", downloaded(form))
    tick(form.counts.years)
    assert form.counts.census.counts.tolist() == COUNTS


def test_a_range_is_read_alone_and_a_wrong_one_is_explained(form):
    upload(
        form, "year,hares,,year,grouse\n" + "".join(f"{year},{n},,{year - 20},{2 * n}\n" for year, n in YEARS)
    )
    form.counts.cells.value = "here"
    assert "C2:D14" in form.counts.message.value and "=" not in re.sub("<.*?>", "", form.counts.message.value)
    assert form.counts.table.value and form.counts.census is None
    form.counts.cells.value = "D1:E13"
    assert (form.counts.census.years[0], form.counts.census.counts[0]) == (1981, 262)
    upload(form, GOOD)
    assert form.counts.cells.value == "" and form.counts.census.counts[0] == 131


def test_any_columns_are_ticked_and_added_up(form):
    upload(
        form,
        "year,Total north,Total south,East\n" + "".join(f"{y},{n},{n + 7},{y - 1990}\n" for y, n in YEARS),
    )
    tick(form.counts.columns, "Total north", "Total south", "East")
    assert form.counts.census.counts[0] == 131 + 138 + 11
    tick(form.counts.columns, "East")
    assert form.counts.census.counts[0] == 11 and form.counts.columns.value == ["East"]


def test_several_columns_name_a_site(form):
    places = ("Skye,North", "Skye,South", "Mull,North")
    rows = [f"{year},{place},{count + 9 * i}\n" for year, count in YEARS for i, place in enumerate(places)]
    upload(form, "year,island,colony,pairs\n" + "".join(rows))
    tick(form.counts.sites, "island", "colony")
    assert form.counts.census.counts[0] == 3 * 131 + 27


def test_of_a_large_table_the_part_that_matters_is_shown(form):
    rows = [f"{kind},{year},{count + i}\n" for i, kind in enumerate(["ant", "bee"]) for year, count in YEARS]
    filler = [f"fly {i},{year},5\n" for i in range(50) for year, _ in YEARS]
    upload(form, "species,year,count\n" + "".join(filler + rows))
    form.counts.ways.value = next(way for words, way in form.counts.ways.options if "'bee'" in words)
    assert marked(form, "count") == [str(count + 1) for count in COUNTS]
    assert "⋮" in form.counts.table.value and "part of 625 rows" in form.counts.table.value


@pytest.mark.parametrize(
    ("text", "words"),
    [(GOOD + "2013,0\n", "The last count is 0"), ("year,count\n2001,5\n2002,6\n", "needs 8 counts")],
)
def test_counts_that_can_have_no_page_are_refused_at_once(form, text, words):
    upload(form, text)
    assert words in form.counts.message.value and form.counts.series.value
    press(form)
    assert words in form.counts.message.value and not form.page.value


def test_an_unforeseen_error_is_shown(form, monkeypatch):
    monkeypatch.setattr(al.Census, "fit", lambda *_, **__: 1 / 0)
    press(form)
    assert "ZeroDivisionError" in form.status.value and not form.button.disabled


def test_after_warming_up_a_press_has_nothing_to_compile_or_load():
    code = f"""
from numba.core import event
from allee_lib.field._form.form import Form
form = Form("terns.csv", {GOOD.encode()!r}, {{"horizon": 2, "goal": 50, "cap": 5}})
form.example.click()
form.warm_up(form.counts.census).join()
with event.install_recorder("numba:compiler_lock") as record:
    form.button.click()
print(len(record.buffer), "Download" in form.status.value)
"""
    environment = os.environ | {"ALLEE_PROGRESS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, encoding="utf-8"
    )
    assert (done.stdout.split(), done.stderr) == (["0", "True"], "")


def test_a_merged_title_does_not_widen_the_columns_under_it():
    rows = "".join(f"{year},7,7\n" for year in range(2001, 2010))
    file = io.BytesIO(("Toads of the south dunes," * 3 + "\nyear,males,females\n" + rows).encode())
    shown = table_html(preview(file, cells="A2:C11", count="males")[2])
    assert shown.count("Toads of") == 1 and 'colspan="3"' in shown and shown.count(">7</td>") == 18
