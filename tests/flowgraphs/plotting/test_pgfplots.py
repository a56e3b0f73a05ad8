import math

from flowgraphs.plotting.chart import Chart, Trace
from flowgraphs.plotting.pgfplots import as_pgfplots


def test_a_point_with_no_errors_is_an_arrow_down_from_its_upper_limit():
    trace = Trace("a", [8, 30], [0.25, 0], [0.125, 0], [0.5, 0.003])
    text = as_pgfplots(Chart([trace], "x", "y", is_rate=True))
    assert "\n8 0.25 0.125 0.25\n};" in text
    assert "|->, forget plot] coordinates {(30,0.003) (30,0.002)};" in text


def test_a_curve_with_no_errors_at_all_keeps_its_line_of_the_legend():
    text = as_pgfplots(Chart([Trace("a", [30], [0], [0], [0.003])], "x", "y", is_rate=True))
    assert text.index(r"\addlegendimage") < text.index(r"\addlegendentry{a}")


def test_an_open_end_of_an_interval_is_an_arrow():
    text = as_pgfplots(Chart([Trace("a", [200], [19], [18], [math.inf])], "x", "y"))
    assert "\n200 19 1 0\n" in text
    assert " ->, forget plot] coordinates {(200,19) (200,19.4)};" in text


def test_symbols_that_pdflatex_refuses_become_mathematics():
    text = as_pgfplots(Chart([], "λ ≤ n₁", "$Δ$"))
    assert text.isascii()
    assert r"xlabel={\ensuremath{{}\lambda} \ensuremath{{}\le} n\ensuremath{{}_1}}" in text
