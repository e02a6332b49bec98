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
COLONIES = "Year,Colony,Pairs\n" + "".join(
    f"{year},{colony},{count + 10 * i}\n"
    for year, count in YEARS
    for i, colony in enumerate(["North", "South", "East"])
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


def choose(form, words):
    (way,) = (way for way in form.counts.ways.options if words in way)
    form.counts.ways._handle_custom_msg({"option": way}, [])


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
        "unit": "pairs",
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
        ({"goal": "100"}, "cap", "the most that you can release"),
        ({"goal": "1.500", "cap": "5"}, "goal", "is read as 1.5. If you mean thousands, type 1,500."),
        ({"goal": "2", "cap": "5"}, "goal", "above 8.8, at which you would call the population lost."),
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
        lambda: form.status._handle_custom_msg({"typed": True}, []),
        lambda: upload(form, SITES, "colonies.csv"),
    ]:
        press(form, horizon="1")
        assert form.page.value and "Download" in form.status.value
        change()
        assert not form.page.value and "Download" not in form.status.value
    press(form)
    assert not form.page.value and not form.counts.series.value


def test_a_corrected_file_keeps_the_answers_and_the_choices_about_the_table(form):
    form.question.boxes["goal"].value = "70"
    tick(form.counts.years, "2004")
    form.counts.first_year.value = "2002"
    upload(form, GOOD + "2013,90\n")
    assert form.question.boxes["goal"].value == "70" and "kept" in form.notice.value
    assert form.counts.census.years.tolist() == [2002, 2003, *range(2005, 2014)]
    assert form.counts.years.value == ["2004"]
    form.counts.undo.click()
    assert form.counts.census.years.tolist() == [2001, 2002, 2003, *range(2005, 2014)]


def test_each_file_has_its_own_answers_and_the_form_says_whose_they_are(form):
    boxes = form.question.boxes
    boxes["goal"].value, boxes["generation_time"].value = "70", "4"
    tick(form.counts.years, "2004")
    upload(form, GOOD, "hares.csv")
    assert form.question.answers == {} and len(form.counts.census.years) == 12
    assert "terns.csv are put aside" in form.notice.value
    form.example.click()
    assert form.question.answers == {"horizon": "3", "goal": "70"}
    upload(form, GOOD)
    assert form.question.answers == {"goal": "70", "generation_time": "4"}
    assert "earlier answers for terns.csv" in form.notice.value and 2004 not in form.counts.census.years


def test_a_file_in_doubt_costs_no_answer_until_it_is_read(form):
    boxes = form.question.boxes
    boxes["goal"].value = "70"
    upload(form, SITES, "colonies.csv")
    assert boxes["goal"].value == "70" and form.counts.undo.description == "Back to terns.csv"
    form.counts.undo.click()
    assert boxes["goal"].value == "70" and form.counts.census.counts.tolist() == COUNTS
    upload(form, SITES, "colonies.csv")
    boxes["horizon"].value = "7"
    choose(form, "Add up")
    assert form.question.answers == {"horizon": "7"}


def shown(widget):
    """The state of a widget and of everything in it."""
    state = {name: value for name, value in widget.get_state().items() if name != "children"}
    return [state, widget.layout.display, *map(shown, getattr(widget, "children", ()))]


def test_a_file_that_is_refused_changes_nothing(form):
    tick(form.counts.years, "2004")
    press(form, horizon="1")
    parts = [*form.counts.box.children[2:], form.notice, form.question.box, form.status, form.page]
    before = list(map(shown, parts))
    for name, text, words in [
        ("minutes.pdf", "%PDF-1.7", "not text or a workbook"),
        ("terns.csv", "\x00\x01\x02" * 50, "not text or a workbook"),
        ("notes.txt", "nothing here", ""),
        ("empty.csv", "", ""),
        ("short.csv", "year,count\n2001,5\n2002,6\n", "needs 8 counts"),
    ]:
        upload(form, text, name)
        assert f"{name} was not used" in form.counts.refusal.value and words in form.counts.refusal.value
        assert list(map(shown, parts)) == before
    tick(form.counts.years)
    assert form.counts.census.counts.tolist() == COUNTS and not form.counts.refusal.value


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
    for words, last in (("Add up", 132), ("is 'South'", 44)):
        choose(form, words)
        assert counts.census.counts[-1] == last and not counts.ways.options
        counts.undo.click()
        assert counts.census is None and counts.ways.options


def test_any_of_the_sites_are_ticked_and_added_up(form):
    upload(form, COLONIES + "".join(f"{year},Total,{3 * count + 30}\n" for year, count in YEARS))
    colonies = form.counts.kept_sites["Colony"]
    assert (colonies.options, colonies.value) == (["North", "South", "East"], [])
    tick(colonies, "North", "East")
    assert form.counts.census.counts.tolist() == [2 * count + 20 for count in COUNTS]
    assert form.counts.census.options == {"site": "Colony", "where": {"Colony": ["North", "East"]}}
    tick(colonies)
    assert form.counts.census is None
    choose(form, "Add up")
    assert colonies.value == colonies.options
    tick(colonies, "South", "East")
    assert form.counts.census.counts[0] == 2 * 131 + 30


def test_species_are_not_offered_as_sites(form):
    upload(form, COLONIES.replace("Colony", "Species"))
    assert form.counts.ways.options and not form.counts.kept_sites


def test_a_first_year_is_used_and_a_wrong_one_is_explained(form):
    for typed, words in [("lately", "whole number"), ("2050", "2001 to 2012"), ("2009", "needs 8 counts")]:
        form.counts.first_year.value = typed
        assert words in form.counts.message.value and form.counts.census is None
        assert form.counts.first_year.value == typed and not form.counts._leaving.box.layout.display
    form.counts.first_year.value = " 2003 "
    assert marked(form, "count") == [str(count) for count in COUNTS[2:]]
    form.counts.first_year.value = ""
    assert form.counts.census.options == {}


def test_the_questions_and_the_plot_follow_the_unit(form):
    plot = form.counts.series.value
    assert "release animals?" in str(shown(form.box))
    form.question.boxes["unit"].value = "pairs {$^$}"
    form.question.boxes["unit"].placeholder = ""  # it shows only in an empty box
    assert "animals" not in str(shown(form.box)) and "release pairs {$^$}?" in str(shown(form.box))
    assert form.counts.series.value not in (plot, "") and not form.status.value


def test_a_point_that_may_group_thousands_is_explained_even_if_the_number_would_do(form):
    form.question.boxes["level"].value = "1.500"
    assert "“1.500” is read as 1.5." in form.question.messages["level"].value
    form.question.boxes["level"].value = "1.5"
    assert "is read as" not in form.question.messages["level"].value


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
    upload(form, GOOD, "hares.csv")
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
    choose(form, "'bee'")
    assert marked(form, "count") == [str(count + 1) for count in COUNTS]
    assert "⋮" in form.counts.table.value and "part of 625 rows" in form.counts.table.value


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GOOD + "2013,0\n", "The last count is 0"),
        (GOOD + "2013,0\n2014,9\n2015,0\n", "back from zero once"),
        ("year,count\n2001,5\n2002,6\n", "needs 8 counts"),
    ],
)
def test_counts_that_can_have_no_page_are_refused_at_once(form, text, words):
    upload(form, text)
    assert words in form.counts.refusal.value
    form.counts.insist.click()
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
