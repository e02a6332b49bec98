"""Each kernel runs this as its notebook opens, so that the first cells need not wait for imports."""


def _preload() -> None:
    import allee_lib as al
    import allee_lib.book.explorers
    from allee_lib.book.plots import panels

    al.simulate_extinction(al.Model(), paths=1, horizon=1, seed=0)  # loads Numba's run time
    panels("$x$")[0].draw_without_rendering()  # loads the fonts


_preload()
del _preload  # this is the reader's namespace
