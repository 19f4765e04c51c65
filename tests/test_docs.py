"""The manual: its code runs, its links lead somewhere, and its signatures are the real ones."""

import doctest
import inspect
import re

import pytest

import dmpsorh_tune
from tests.processes import ROOT, run_python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


def code_in(page):
    return "\n".join(re.findall(r"(?s)```python\n(.*?)```", read(page)))


def is_a_script(page):
    return page.name == "README.md" or "__main__" in code_in(page)


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(is_a_script, PAGES)), ids=lambda page: page.name)
def test_a_script_runs_in_a_new_process(page, tmp_path):
    errors = run_python("-W", "error:::dmpsorh_tune", "-c", code_in(page), cwd=tmp_path)[1]
    assert "Traceback" not in errors


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if code_in(p) and not is_a_script(p)], ids=lambda page: page.name
)
@pytest.mark.usefixtures("sqlite_url")  # which closes the connections that a page leaves open
def test_the_code_runs(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    exec(code_in(page), {"__name__": "page"})
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", read(target))
            assert anchor in [re.sub("[`,]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", dmpsorh_tune.__all__)
def test_the_docstrings_examples_run(name):
    docstring, names = getattr(dmpsorh_tune, name).__doc__, {name: getattr(dmpsorh_tune, name)}
    test = doctest.DocTestParser().get_doctest(docstring, names, name, None, None)
    assert doctest.DocTestRunner().run(test) == (0, docstring.count(">>>"))


@pytest.mark.parametrize("name", sorted(set(dmpsorh_tune.__all__) - {"SwarmConfig"}))
def test_the_api_page_shows_the_real_signature(name):
    signature = inspect.signature(getattr(dmpsorh_tune, name))
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    expected = name + str(inspect.Signature(bare)).replace("'", '"')
    assert expected in " ".join(read(ROOT / "docs" / "api.md").split())
