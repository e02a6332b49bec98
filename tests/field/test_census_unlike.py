"""What differs in kind from its neighbours is asked about, and no remedy adds up what are not sites."""

import pytest
from census_files import COUNTS, PLAIN, YEARS, cautions, read, refusal, series, table


def turned(text):
    return "\n".join(map(",".join, zip(*(line.split(",") for line in text.splitlines()), strict=True)))


def with_remark(count, remark, others="", heading="notes"):
    """1999, in row 7, has this count and remark."""
    return table(
        f"year,count,{heading}", lambda y, n: f"{y},{count},{remark}" if y == 1999 else f"{y},{n},{others}"
    )


each_way = pytest.mark.parametrize("layout", [str, turned], ids=["down", "across"])


@each_way
@pytest.mark.parametrize("label", ["Cull 2006", "2006 (goal)", "Abschuss 2006", "Harvest 2005", "Goal 1990"])
def test_words_beside_a_year(layout, label):
    text = layout(f"{PLAIN}{label},190")
    doubt = refusal(text, "worded unlike the other years")
    assert f"{label!r} in cell {'A14' if layout is str else 'N1'}" in doubt.cause
    assert series(read(text, **doubt.remedies[0].options)) == (YEARS, COUNTS)


@pytest.mark.parametrize("form", ["Total {}", "pairs_{}", "{} max"])
def test_words_that_every_year_has_are_no_oddity(form):
    text = table("site,Moor", lambda y, n: f"{form.format(y)},{n}")
    census = read(turned(text))
    assert (series(census), census.cautions) == ((YEARS, COUNTS), ())
    refusal(turned(f"{text}Cull 2006,90"), "'Cull 2006'")


@pytest.mark.parametrize("label", ["1999 (from the air)", "1999 by drone"])
def test_a_remark_on_a_year_is_a_question_only_if_its_count_is_out_of_line(label):
    text = PLAIN.replace("1999", label)
    assert "worded unlike" in cautions(read(text))
    refusal(text.replace("270", "70"), "worded unlike")


@each_way
@pytest.mark.parametrize("label", ["1994-2005 Avg.", "1994-05 mean", "5-yr mean", "Mittelwert", "Summe"])
def test_a_summary_is_known_by_its_words_or_its_value(layout, label):
    value = sum(COUNTS) if label == "Summe" else round(sum(COUNTS) / 12)
    assert series(read(layout(f"{PLAIN}{label},{value}"))) == (YEARS, COUNTS)


def test_a_mistyped_year_is_no_summary_even_if_its_count_is_the_mean():
    refusal(f"{PLAIN}2O06,268", "'2O06' in cell A14 is not a year")


@pytest.mark.parametrize("others", ["", "done"])
def test_a_remark_beside_a_zero(others):
    text = with_remark(0, "fog all week", others)
    leave_out, use = refusal(text, "'fog all week' in cell C7 stands beside a zero.* 1999").remedies
    assert read(text, **leave_out.options).missing_years.tolist() == [1999]
    census = read(text, **use.options)
    assert census.counts[5] == 0
    assert "beside a zero" in cautions(census)


def test_a_remark_beside_the_zero_of_one_site():
    text = table("year,a,b,notes", lambda y, n: f"{y},{n},0,no boat" if y == 1999 else f"{y},{n},50,")
    assert refusal(text, "'no boat'", count=["a", "b"]).remedies[0].options == {"leave_out": ["C7"]}


@pytest.mark.parametrize("others", ["", "ok", "NA"])
@pytest.mark.parametrize("heading", ["notes", "Güte"])
def test_any_remark_beside_a_few_counts_is_a_caution(others, heading):
    census = read(with_remark(270, "nicht verwenden", others, heading))
    assert series(census) == (YEARS, COUNTS)
    assert "'nicht verwenden' in 1999 (cell B7)" in cautions(census) and "'ok'" not in cautions(census)


def test_a_remark_on_one_site_is_a_caution_but_its_description_is_not():
    def sites(*remarks):
        rows = [
            f"{name},{remark}{f',{n}' * 12}"
            for name, n, remark in zip("abc", (9, 40, 70), remarks, strict=True)
        ]
        return read("\n".join([f"site,about,{','.join(map(str, YEARS))}", *rows]), site="site")

    assert "'do not use' in 1994 to 2005" in cautions(sites("", "do not use", ""))
    assert sites("heath", "bog", "heath").cautions == ()


def test_text_beside_most_counts_is_a_note_and_other_figures_are_no_remarks():
    census = read(
        table(
            "year,count,record,survival", lambda y, n: f"{y},{n},sheet {y % 100},{'0.8 (0.1)' * (y < 1997)}"
        )
    )
    assert census.cautions == () and "It holds 'sheet 5', 'sheet 4'" in census.notes[-1]


def test_a_remark_on_a_zero_in_line_stops_nothing():
    dwindling = "year,n,notes\n2001,12,\n2002,7,\n2003,4,\n2004,2,\n2005,0,extinct\n"
    assert "'extinct' in cell C6" in cautions(read(dwindling))


def test_a_unit_that_changes():
    def text(heading, share):
        return table(
            f"year,n,{heading}", lambda y, n: f"{y},{n},birds" if y % 3 else f"{y},{n // share},pairs"
        )

    birds = refusal(text("Units", 1), "'pairs' in cell C3 differs from the usual 'birds'").remedies[0]
    assert len(read(text("Units", 1), **birds.options).counts) == 8
    assert "under 'Einheit'" in cautions(read(text("Einheit", 2)))
    assert "'pairs' in 1995, 1998" in cautions(read(text("Einheit", 1)))
    assert read(with_remark(270, "Pair", "pairs", "unit")).cautions == ()


def test_sites_in_different_units():
    text = table("year,site,n,unit", lambda y, n: f"{y},a,{n},birds\n{y},b,40,pairs")
    assert "under 'unit'" in cautions(read(text, site="site"))


@pytest.mark.parametrize("code", [999, 9999, 888, 99, 1])
def test_a_repeated_count_far_from_the_others(code):
    text = PLAIN.replace("301", str(code)).replace("259", str(code))
    missing, use = refusal(text, f"'{code}' in cell B4 .* may be a code.*cells B4, B9").remedies
    assert read(text, **missing.options).missing_years.tolist() == [1996, 2001]
    assert read(text, **use.options).counts[2] == code


def test_a_code_is_judged_within_its_site():
    text = table("year,a,b", lambda y, n: f"{y},{5 * n},{999 if y % 5 == 0 else n // 9}")
    refusal(text, "'999' in cell C3", count=["a", "b"])
    steady = table("year,a,b", lambda y, n: f"{y},5000,{n}")
    assert read(steady, count=["a", "b"]).cautions == ()


def test_what_is_no_code():
    assert read(PLAIN + "2006,2\n2007,2\n").counts[-1] == 2
    assert read(table("year,n", lambda y, n: f"{y},{999 if y % 5 == 0 else n + 700}")).cautions == ()
    assert "may be a code" in cautions(read(PLAIN + "2006,999\n"))


def totals(line):
    return table(
        "year,a,b,Total", lambda y, n: f"{y},{line}" if y == 1999 else f"{y},{n - y % 9 - 9},{y % 9 + 9},{n}"
    )


@each_way
def test_a_sum_over_blanks(layout):
    blank = layout(totals(",,0"))
    doubt = refusal(blank, "is a sum with no number in.* 1999", count="Total")
    assert 1999 not in read(blank, count="Total", **doubt.remedies[0].options).years
    refusal(layout(totals("260,10,270") + "2006,,10,10"), "is a sum with no number in.* 2006", count="Total")
    for line in (",10,10", "260,NA,260"):
        assert "is a sum with no number" in cautions(read(layout(totals(line)), count="Total"))
    for line in ("260,10,270", ",,270"):
        assert read(layout(totals(line)), count="Total").cautions == ()


def test_a_total_that_is_left_out_is_not_asked_about():
    assert "is a sum" not in cautions(read(totals("260,,260"), count=["a", "b", "Total"]))


def test_small_counts_that_agree_by_luck_are_no_sum():
    text = "year,a,b,c\n2001,1,,1\n2002,,1,1\n2003,1,,1\n2004,1,1,2\n"
    assert read(text, count="c").cautions == ()


@each_way
@pytest.mark.parametrize("word", ["none", "None", "nil", "ND"])
def test_a_word_that_may_mean_zero(layout, word):
    text = layout(table("when,n", lambda y, n: f"census {y},{word if y == 2005 else n}"))
    remedies = refusal(text, f"'{word}' in cell").remedies
    lasts = [read(text, **remedy.options).counts[-1] for remedy in remedies]
    assert lasts == ([198, 0] if word == "ND" else [0, 198])


@each_way
def test_nd_is_no_data_unless_a_zero_would_fit(layout):
    census = read(layout(PLAIN.replace("270", "ND").replace("340", "nd")))
    assert (census.missing_years.tolist(), census.cautions) == ([1994, 1999], ())
    assert "taken to mean 'no data'" in census.notes[-1]
    few = table("year,n", lambda y, n: f"{y},{'ND' if y == 1999 else n // 100}")
    refusal(layout(few), "'ND' in cell .* or 'not detected'")


@pytest.mark.parametrize("label", ["2005 aerial survey", "2005 (by drone)"])
def test_how_the_last_count_was_made_is_no_question(label):
    assert series(read(PLAIN.replace("2005", label))) == (YEARS, COUNTS)


def test_a_name_may_start_with_a_hash():
    text = table("site,year,n", lambda y, n: f"#1,{y},{n - 60}\n# 2,{y},{'' if y == 1999 else 60}")
    census = read(f"# Terns, 1994, 2005\n{text}# By boat, mostly\n", site="site")
    assert census.counts == pytest.approx(COUNTS, rel=0.01)
    assert census.cautions == ()


def test_a_comment_may_hold_numbers():
    assert series(read("# lat,54.2,-3.1\n#lon,5,6\n# alt,20,m\n" + PLAIN)) == (YEARS, COUNTS)
    text = table("site,year,n", lambda y, n: f"a,{y},{n}")
    assert series(read(text + "# checked by AB,2006,5 May\n")) == (YEARS, COUNTS)
    assert read(text + table(None, lambda y, n: f"# B,{y},5"), site="site").counts[0] == 345


def test_a_row_that_was_switched_off_is_named():
    census = read(PLAIN.replace("1999", "#1999"))
    assert 1999 not in census.years
    assert "'#1999 | 270' (cell A7)" in cautions(census)


def test_rows_of_labels_do_not_hide_a_header_of_years():
    header, counts = turned(PLAIN.replace("year", "")).splitlines()
    census = read(f"{header}\nSeabirds{',' * 12}\nTerns{',' * 12}\n{counts}")
    assert series(census) == (YEARS, COUNTS)
    assert "'Seabirds', 'Terns' (cells A2:A3)" in cautions(census)


@pytest.mark.parametrize("head", ["estimate,SE,95% CI", "N,LCL,UCL", "Nhat,2.5%,97.5%", "pairs,±,error"])
def test_an_estimate_is_told_from_its_errors(head):
    assert series(read(table(f"year,{head}", lambda y, n: f"{y},{n},{n // 9},{n // 5}"))) == (YEARS, COUNTS)


@pytest.mark.parametrize(
    "head", ["estimate,min,max", "3-Oct,17-Oct,1-Nov", "Day 1,Day 2,Day 3", "elk,% female,observers"]
)
def test_no_remedy_adds_columns_that_are_not_sites(head):
    doubt = refusal(table(f"year,{head}", lambda y, n: f"{y},{n},{n // 9},{n // 5}"), "Several columns")
    assert "Add up" not in str(doubt)


@pytest.mark.parametrize(
    ("heading", "one", "other"),
    [
        ("Tag", "3.10.", "17.10."),
        ("when", "3-Oct", "17-Oct"),
        ("visit", "1", "2"),
        ("what", "estimate", "se"),
    ],
)
def test_no_remedy_adds_rows_that_are_not_sites(heading, one, other):
    text = table(f"year,{heading},count", lambda y, n: f"{y},{one},{n}\n{y},{other},{n - 20}")
    doubt = refusal(text, "several series")
    assert "Add up" not in str(doubt)
    assert series(read(text, **doubt.remedies[0].options)) == (YEARS, COUNTS)
    assert "look like dates, visits" in cautions(read(text, site=heading))


def test_two_dates_of_a_year_are_not_offered_as_a_sum():
    dated = table("year,date,n", lambda y, n: f"{y},{y}-10-03,{n}\n{y},{y}-10-17,9")
    assert "Add up" not in str(refusal(dated, "both give"))
    assert "Add up" in str(refusal(table("year,n", lambda y, n: f"{y},{n}\n{y},9"), "both give"))


def test_the_way_to_add_many_sites_comes_last_and_whole():
    names = [f"Marsh {i}" for i in range(40)]
    text = table(",".join(["year", *names, "rain"]), lambda y, n: ",".join(map(str, [y, *[n] * 40, 3.5])))
    doubt = refusal(text, "Several columns")
    assert doubt.remedies[-1].options == {"count": names}
    assert repr(names) in str(doubt)


def test_a_population_is_offered_before_its_parts_its_limits_and_any_sum():
    deer = table("Year,Herds,Animals,Calves", lambda y, n: f"{y},{n // 30},{n},{n // 5 + y % 3}")
    offered = [remedy.options["count"] for remedy in refusal(deer, "Several columns").remedies]
    assert offered == ["Animals", "Calves", "Herds", ["Herds", "Animals", "Calves"]]
    first, *_, last = refusal(turned(deer), "several series").remedies
    assert "where" in first.options and "where" not in last.options
    limits = table(
        "Year,Lower95,Median,Upper95,Mean,SD", lambda y, n: f"{y},{n - 6},{n},{n + 4},{n - 0.5},3.5"
    )
    offered = [remedy.options["count"] for remedy in refusal(limits, "Several columns").remedies]
    assert offered[:2] == ["Median", "Mean"]


@pytest.mark.parametrize(
    ("heading", "one", "other"),
    [
        ("Ort", "N", "S"),
        ("reach", "Upper", "Lower"),
        ("Survey area", "May", "March"),
        ("Game unit", "7", "9"),
    ],
)
def test_sites_with_misleading_names_can_be_added(heading, one, other):
    text = table(f"year,{heading},count", lambda y, n: f"{y},{one},{n - 60}\n{y},{other},60")
    assert {"site": heading} in [remedy.options for remedy in refusal(text, "several series").remedies]
    census = read(text, site=heading)
    assert (series(census), census.cautions) == ((YEARS, COUNTS), ())
