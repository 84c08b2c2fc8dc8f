import html

import mcmctop


def test_a_notebook_shows_the_page_with_the_fits_own_verdict(tmp_path):
    fit = mcmctop.run("bimodal", seed=1, draws=400, max_rhat=1.2, no_save=True)
    page = fit.report(tmp_path / "fit.html")
    assert (tmp_path / "fit.html").read_text(encoding="utf-8") == page
    assert "should be below 1.2" in fit.verdict and fit.verdict in page
    assert "<svg" in page and "dflat()" in page
    assert html.escape(page) in fit._repr_html_()


def test_a_fit_whose_draws_give_another_verdict_is_shown_as_text():
    fit = mcmctop.run("normal", seed=1, draws=400, no_save=True)
    fit.verdict = "Not converged: the runs disagree on the trees."
    assert fit._repr_html_() is None
