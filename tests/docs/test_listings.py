"""Every listing in the manual runs, and prints what its page shows. See docs/contributing.md."""

import re

import pytest

from docs.tools import DOCS, ROOT
from docs.tools.generated import GENERATED
from docs.tools.listings import listings_of
from docs.tools.reader import LANGUAGES, new_reader

# The generated pages have their examples run by test_docstrings.py and test_reference_examples.py.
PAGES = [ROOT / "README.md", *sorted(p for p in DOCS.glob("*.md") if p.name not in GENERATED)]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def place(page, listing):
    return f"{page.name}:{listing.lines.start + 1}"


def is_a_test(name):
    file, _, function = name.partition("::")
    text = (ROOT / file).read_text(encoding="utf-8") if (ROOT / file).is_file() else ""
    return bool(re.search(rf"^def (?=test_){re.escape(function)}\(", text, re.MULTILINE))


def faults_in_writing(page):
    for listing in listings_of(page):
        if listing.test and not is_a_test(listing.test):
            yield f"{place(page, listing)}: there is no test {listing.test}"
        if not listing.is_marked and listing.language not in LANGUAGES:
            yield f"{place(page, listing)}: {listing.language} cannot be run, so it needs a marker"
        if listing.shown is not None and not listing.shown.replace("...", "").strip():
            yield f"{place(page, listing)}: its output shows nothing"


def faults_in_following(page):
    with new_reader() as reader:
        for listing in listings_of(page):
            if listing.is_marked or listing.language not in LANGUAGES:
                continue
            result = reader.follow(listing)
            if result.error:
                yield f"{place(page, listing)}: it fails: {result.error}\n{result.printed}"
            elif not listing.shows(result.printed):
                yield f"{place(page, listing)}: it prints\n{result.printed}"


@every_page
def test_a_pages_listings_keep_the_convention(page):
    assert list(faults_in_writing(page)) == []


@pytest.mark.slow
@every_page
def test_a_page_can_be_followed(page):
    if faults := list(faults_in_following(page)):
        pytest.fail("\n".join(faults), pytrace=False)


@pytest.fixture
def page_of(tmp_path):
    def write(*parts):
        (page := tmp_path / "page.md").write_text("\n\n".join(parts), encoding="utf-8")
        return page

    return write


def fenced(language, text):
    return f"```{language}\n{text}\n```"


@pytest.mark.parametrize(
    ("shown", "printed", "agrees"),
    [
        ("a  1\nb 2", "a 1\nb    2\n", True),
        ("PUPE 0.1...\n...\ndone", "PUPE 0.123\nx\ny\ndone\n", True),
        ("PUPE 0.1...", "PUPE 0.2", False),
        ("0.1", "0x1", False),
        ("a", "a\nwarning", False),
        ("a", "", False),
        ("a...a...a", "a a", False),
        ("...a...b", "a b a b", True),
        pytest.param("...a" * 9 + "...b", "a" * 999, False, id="long and wrong"),
    ],
)
def test_output_must_match_whole_but_for_wildcards(page_of, shown, printed, agrees):
    (listing,) = listings_of(page_of(fenced("sh", "true"), fenced("text", shown)))
    assert listing.shows(printed) == agrees


def test_output_and_markers_belong_only_to_the_listing_beside_them(page_of):
    parts = ["<!-- not run: it needs a radio -->", fenced("sh", "a"), fenced("sh", "b"), "Prose."]
    first, second = listings_of(page_of(*parts, fenced("text", "c")))
    assert (first.reason, second.reason, second.shown) == ("it needs a radio", None, None)


@pytest.mark.parametrize(
    ("parts", "fault"),
    [
        (["<!-- tested by tests/docs/test_listings.py::test_no -->", fenced("sh", "a")], "no test"),
        ([fenced("bash", "a")], "needs a marker"),
        ([fenced("sh", "a"), fenced("text", "...")], "shows nothing"),
    ],
)
def test_a_listing_cannot_escape_unnoticed(page_of, parts, fault):
    (found,) = faults_in_writing(page_of(*parts))
    assert fault in found


def test_a_marker_may_name_a_test_that_exists():
    assert is_a_test("tests/docs/test_listings.py::test_a_page_can_be_followed")


@pytest.mark.slow
def test_only_the_wrong_listings_of_a_page_are_reported(page_of):
    page = page_of(
        fenced("python", "# mine.py\nanswer = 42"),
        fenced("python", "from mine import answer"),
        *(fenced("python", "print(answer)"), fenced("text", "42")),
        *(fenced("sh", "sleep 600 &\ncat mine.py"), fenced("text", "... 42")),
        *("<!-- not run: it fails -->", fenced("sh", "false")),
        *(fenced("python", "print(answer + 1)"), fenced("text", "42")),
        fenced("sh", "echo unshown >&2"),
        fenced("sh", "false | cat\ntrue"),
        fenced("python", "1 / 0"),
        fenced("toml", "frame_symbols = 1"),
    )
    faults = list(faults_in_following(page))
    expected = ["prints\n43", "prints\nunshown", "exit code 1", "ZeroDivision", "the waveform"]
    assert [text in fault for text, fault in zip(expected, faults, strict=True)] == [True] * 5
