"""The manual's examples run, its links lead somewhere, and its keys are the real ones."""

import json
import re
import shlex
import shutil

import pytest

import gnss_stf
from gnss_stf import estimation
from gnss_stf.config import flatten, load_config
from tests.batch.fleets import call
from tests.support import ROOT, SAMPLE

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(SAMPLE, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)


@pages_with("console")
def test_commands_run(page, folder):
    text = "".join(blocks(page, "console")).replace("\\\n", " ")
    commands = re.findall(r"(?m)^\$ gnss-stf (.*)", text)
    assert commands
    for command in commands:
        done = call(*shlex.split(command, comments=True))
        assert done.returncode == 0, f"{command}\n{done.stderr}"


@pages_with("python")
def test_examples_run(page, folder):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize(
    "page", [*PAGES, SAMPLE / "README.md"], ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/(\w+\.md)\)", PAGES[0].read_text("utf-8").split("## Manual")[1])
    assert sorted(listed) == [page.name for page in PAGES[1:]]


@pages_with("python")
def test_examples_import_only_what_is_public(page):
    modules = re.findall(r"(?m)^\s*(?:from|import) (gnss_stf\S*)", "".join(blocks(page, "python")))
    assert set(modules) <= {"gnss_stf", "gnss_stf.estimation"}


def test_every_public_name_is_listed():
    for page, module in (("python.md", gnss_stf), ("library.md", estimation)):
        table = (ROOT / "docs" / page).read_text("utf-8").split("## Public names")[1]
        assert set(module.__all__) <= set(re.findall(r"`(\w+)", table))


def test_every_flag_is_in_the_manual():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    for command in re.findall(r"(?m)^  (\w+)  ", call("--help").stdout):
        flags = re.findall(r"(?m)^  (?:\S+ / )?(--[\w-]+)", call(command, "--help").stdout)
        assert set(flags) <= set(re.findall(r"--[\w-]+", text)), command


def test_the_architecture_names_real_files():
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    names = set(re.findall(r"`([\w/]+(?:/|\.py))`", text)) - {"gnss_stf/", "configs/"}
    assert [name for name in names if not (ROOT / "gnss_stf" / name).exists()] == []
    packages = (ROOT / "gnss_stf").glob("*/__init__.py")
    assert {f"{path.parent.name}/" for path in packages} <= names


def test_every_setting_is_listed_with_its_values():
    text = (ROOT / "docs" / "configuration.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\| `([\w.]+)` \| (\S+) \| (\S+) \|", text)
    default, paper = flatten(load_config()), flatten(load_config("paper"))
    del default["fetch.navigation_urls"]  # listed in downloads.md
    assert {name: json.loads(value) for name, value, _ in rows} == json.loads(json.dumps(default))
    assert all(value == "–" or json.loads(value) == paper[name] for name, _, value in rows)


def test_the_example_configuration_loads(tmp_path):
    (tmp_path / "mine.toml").write_text(blocks(ROOT / "docs" / "configuration.md", "toml")[0])
    assert load_config(tmp_path / "mine.toml").motion.kind == "pedestrian"
