"""The total of several sites, with the years that a site missed filled in."""

import math
from collections.abc import Collection, Sequence
from itertools import chain

import numpy as np

from ..._support.checks import Array
from .._reports import listed
from .doubts import Doubt, Notes, Remedy, quote, quote_all, spans
from .entries import Entry, as_one, by_season, grouped, name_of, spots_of
from .filling import Visits, gaps_after_zeros, linked_groups, site_shares
from .options import Options
from .spots import Spot, in_cells

_MOST_FILLED = 0.5
_MUCH_FILLED = 0.25
_LARGE_SHARE = 0.1
_BRIEFLY = 2  # years

Sites = list[list[Entry]]  # the counts that were made at each


def _name(site: list[Entry]) -> str:
    return name_of(site[0].site)


def _names(sites: Sites, most: int = 6) -> str:
    return quote_all([_name(site) for site in sites], most)


def _spots(sites: Sites) -> list[Spot]:
    return spots_of(chain(*sites))


def _visits(sites: Sites) -> tuple[Visits, list[int]]:
    """The counts as arrays, and the season that each index of a year stands for."""
    made = [(i, entry) for i, own in enumerate(sites) for entry in own]
    seasons, year = np.unique([entry.season for _, entry in made], return_inverse=True)
    site = np.array([i for i, _ in made])
    return Visits(site, year, np.array([entry.animals for _, entry in made])), seasons.tolist()


def _unlinked(visits: Visits) -> list[int]:
    """The sites with animals that no chain of years with animals joins to the bulk of them."""
    sums = np.bincount(visits.site, visits.animals)
    groups = linked_groups(visits)
    bulk = np.bincount(groups, sums).argmax()
    return [int(site) for site in np.flatnonzero((groups != bulk) & (sums > 0))]


def _is_core(sites: Sites) -> list[bool]:
    """Whether each site was counted in most years, and can be compared with the rest."""
    visits, seasons = _visits(sites)
    unlinked = set(_unlinked(visits))
    return [2 * len(site) > len(seasons) and i not in unlinked for i, site in enumerate(sites)]


def _use_alone(site: list[Entry], options: Options) -> Remedy:
    labels = site[0].site
    where = dict(zip(options.site_names, labels, strict=False))
    column = {"count": labels[-1]} if len(labels) > len(where) else {}
    return Remedy(f"Use only {quote(_name(site))}", ({"where": where} if where else {}) | column)


def _poor_overlap(reason: str, odd: Sites, sites: Sites, options: Options, *more: Remedy) -> Doubt:
    cause = f"The sites do not overlap enough to be added up: {reason} ({in_cells(_spots(odd))})."
    advice = "Check the spelling of their names, and write 0 where one is known to have been empty."
    core = sum(_is_core(sites))
    words = f"Add up only the {core:,} of {len(sites):,} sites that were counted in most years"
    first = [options.accepting("core sites", words)] if core and "core sites" not in options.accept else []
    largest_first = sorted(sites, key=lambda site: -sum(entry.animals for entry in site))
    alone = (_use_alone(site, options) for site in largest_first)
    return Doubt(f"{cause} {advice}", chain(first, more, alone), _spots(odd))


def _check_spelling(sites: Sites, shares: Array, options: Options) -> None:
    """A large site that is seen only in the gaps of a regular one would be filled in as a second."""
    years = len(by_season(chain(*sites)))
    for site in (sites[i] for i in np.flatnonzero(shares > _LARGE_SHARE) if len(sites[i]) <= _BRIEFLY):
        for other in sites:
            if 2 * len(other) > years and by_season(other).keys().isdisjoint(by_season(site)):
                reason = f"{quote(_name(site))} was counted only when {quote(_name(other))} was not"
                anyway = options.accepting("filling", "They are different sites, so fill both in")
                raise _poor_overlap(f"{reason}, so they may be one site", [site], sites, options, anyway)


def _checked_shares(visits: Visits, sites: Sites, options: Options) -> Array:
    if apart := [sites[i] for i in _unlinked(visits)]:
        reason = f"for {_names(apart)} there is no year with animals that links it to the rest"
        raise _poor_overlap(reason, apart, sites, options)
    shares = site_shares(visits)
    if shares is None:
        raise _poor_overlap(f"the sizes of {_names(sites)} cannot be compared", sites, sites, options)
    if "filling" not in options.accept:
        _check_spelling(sites, shares, options)
    return shares


def _known_empty(sites: Sites, visits: Visits, seasons: list[int], notes: Notes) -> list[tuple[int, range]]:
    """The missed years in which a site is taken to have stayed empty."""
    gaps = list(gaps_after_zeros(visits))
    for is_back, outcome, risk in (
        (False, "was taken to stay empty", "If animals came back unseen, the total is too low."),
        (True, "had animals again later, and was filled in", "If it was still empty, the total is too high."),
    ):
        zeros = [
            by_season(sites[site])[seasons[years[0] - 1]][0] for site, years, back in gaps if back == is_back
        ]
        each = listed([f"{quote(name_of(zero.site))} after {zero.season}" for zero in zeros], 6)
        notes.caution(f"A site that was last counted as empty {outcome}: {each}", spots_of(zeros), risk)
    return [(site, years) for site, years, is_back in gaps if not is_back]


def _filled_shares(sites: Sites, options: Options, notes: Notes) -> dict[int, float]:
    """For each season, the share of its total that belongs to sites which were not counted."""
    visits, seasons = _visits(sites)
    empty = _known_empty(sites, visits, seasons, notes)
    unknown = len(sites) - np.bincount(visits.year)
    for _, years in empty:
        unknown[years] -= 1
    if not unknown.any() or not visits.animals.any():
        return dict(zip(seasons, (unknown > 0).astype(float).tolist(), strict=True))

    shares = _checked_shares(visits, sites, options)
    counted = np.bincount(visits.year, shares[visits.site])
    occupied = np.ones(len(seasons))
    for site, years in empty:
        occupied[years] -= shares[site]
    filled = np.where(unknown > 0, 1 - counted / np.maximum(occupied, 1e-12), 0).round(12).clip(0, 1)
    # If animals turn up again later, empty sites tell nothing of how many were at the others.
    found = np.bincount(visits.year, visits.animals) > 0
    is_before_the_last = np.arange(len(seasons)) < np.flatnonzero(found)[-1]
    filled[~found & is_before_the_last & (filled > 0)] = 1
    return dict(zip(seasons, filled.tolist(), strict=True))


def _note_filling(filled: dict[int, float], years: dict[int, list[Entry]], most: float, notes: Notes) -> None:
    def caution(seasons: list[int], finding: str, advice: str) -> None:
        # A site with no row for the year has no blank to name.
        own = [years[season] for season in seasons]
        blanks = [[entry for entry in year if not entry.counted] or year for year in own]
        notes.caution(f"{finding} {spans(seasons)}", _spots(blanks), advice)

    shares = {season: share for season, share in filled.items() if 0 < share <= most}
    if shares:
        each = [f"{season} ({max(share, 0.01):.0%})" for season, share in shares.items()]
        notes.add(
            "A site that was not counted was filled in from its usual share and that year's other counts. "
            f"The filled share of the total is, by year: {listed(each, 60)}. A site that was empty needs a 0."
        )
    caution(
        [season for season, share in shares.items() if share > _MUCH_FILLED],
        "Over a quarter of the total was filled in for",
        "That assumes that the sites rise and fall together.",
    )
    caution(
        [season for season in shares if not any(entry.animals > 0 for entry in years[season])],
        "The total is 0, though not every site was visited, in",
        "Animals may remain at those that were not.",
    )
    caution(
        [season for season, share in filled.items() if share > most],
        "The total would be mostly a guess in",
        "It is taken as missing.",
    )


def _note_newcomers(sites: Sites, years: Collection[int], notes: Notes) -> None:
    """A site that starts late or is seldom counted may not have been there in the other years."""
    odd = []
    for site in sites:
        first, last = (end(site, key=lambda entry: entry.time) for end in (min, max))
        if (first.season > min(years) and first.animals) or (2 * len(site) <= len(years) and last.animals):
            odd.append([first])
    notes.caution(
        f"Some sites were first counted late, or seldom, and filled in for the rest: {_names(odd)}",
        _spots(odd),
        "If one was misspelt, renamed or not yet settled, the total is too high. An empty site needs a 0.",
    )


def check_sites_are_named(entries: Sequence[Entry], options: Options) -> None:
    names = options.site_names
    if spots := spots_of(
        entry for entry in entries if names and entry.counted and not any(entry.site[: len(names)])
    ):
        cause = f"{spots[0].holding('the count')} has nothing under {quote_all(names)}. Name its site."
        raise Doubt(cause, [options.leaving_out(spots)] if 2 * len(spots) < len(entries) else [], spots)


def _sites_to_add(entries: Sequence[Entry], options: Options, notes: Notes) -> Sites:
    listed_sites = list(grouped(entries, lambda entry: entry.site).values())
    never = [own for own in listed_sites if _name(own) and not any(entry.counted for entry in own)]
    notes.caution(f"Sites with no count at all are not in the total: {_names(never)}", _spots(never))
    sites = list(grouped((entry for entry in entries if entry.counted), lambda entry: entry.site).values())
    is_core = _is_core(sites) if sites and "core sites" in options.accept else []
    if any(is_core) and not all(is_core):
        brief = [site for site, core in zip(sites, is_core, strict=True) if not core]
        notes.caution(
            f"Sites that were seldom counted were left out by choice: {_names(brief)}", _spots(brief)
        )
        return [site for site, core in zip(sites, is_core, strict=True) if core]
    return sites


def add_sites(
    entries: Sequence[Entry], options: Options, notes: Notes
) -> tuple[list[Entry], dict[int, float]]:
    """Each season's total and its filled share, from at most one entry for each site and season."""
    sites = _sites_to_add(entries, options, notes)
    years = by_season(chain(*sites))
    filled = _filled_shares(sites, options, notes) if sites else {}
    most = 0.999 if "filling" in options.accept else _MOST_FILLED
    guessed = [season for season, share in filled.items() if share > most]
    if 2 * len(guessed) > len(filled) and "filling" not in options.accept:
        seldom = [site for site in sites if 2 * len(site) <= len(years)] or sites
        which = _names(seldom)
        reason = f"the total would be mostly a guess in {spans(guessed)}, for want of counts at {which}"
        anyway = options.accepting("filling", "Fill them in all the same")
        raise _poor_overlap(reason, seldom, sites, options, anyway)

    are_whole = not any(entry.animals % 1 for entry in chain(*sites))
    totals = []
    for season, own in by_season(entries).items():
        if season in guessed or season not in years:
            totals.append(as_one(own, math.nan))
            continue
        scale = 1 / (1 - filled[season])
        total = scale * math.fsum(entry.animals for entry in years[season])
        error = math.hypot(*(entry.error for entry in years[season]))
        totals.append(as_one(years[season], round(total, 0) if are_whole else total, scale * error))

    if len(sites) > 1:
        notes.add(f"The counts are the total of {len(sites):,} sites: {_names(sites, 12)}.")
    _note_newcomers(sites, years, notes)
    _note_filling(filled, by_season(entries), most, notes)
    return totals, filled
