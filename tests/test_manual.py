"""The README, the manual and examples/ say what is so.

A Python snippet that starts with its imports runs as it stands, beside a config file for a running sandbox. Any other
is a fragment, and must compile. The tutorials are followed from top to bottom.
"""

import ast
import importlib
import re
import shlex
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pandas
import pytest

from member_sdk import CeesegConfig, PtgwConfig, cli
from member_sdk.backtest import backtest
from member_sdk.desk import CeesegSandbox
from tools.tutorial import follow

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC = [
    "member_sdk",
    *(f"member_sdk.desk{part}" for part in ("", ".blotter", ".frames", ".notebook")),
    "member_sdk.backtest",
    "member_sdk.sandbox",
    *(
        f"member_sdk.{kind}.{venue}"
        for kind in ("venues", "sandbox")
        for venue in ("ceeseg", "xstream", "oboe", "ptgw")
    ),
]
AS_A_NOTEBOOK_DOES = """
import ast, asyncio, sys
code = compile(sys.stdin.read(), "snippet", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
if result := eval(code, {"__name__": "__main__"}):
    asyncio.run(result)
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


SNIPPETS = [
    pytest.param(page, code, id=f"{page.name}-{number}")
    for page in PAGES
    for number, code in enumerate(blocks(page, "python"), 1)
]


@pytest.fixture
def folder(tmp_path):
    """What snippets take for granted: `[vienna]` in desk.toml, used before, and `[ceeseg]` in sandbox.toml."""
    with CeesegSandbox() as venue:
        keys = "".join(f"{key} = {value!r}\n" for key, value in (venue.settings() | {"journal": "vienna.db"}).items())
        (tmp_path / "desk.toml").write_text(f"[vienna]\n{keys}")
        (tmp_path / "sandbox.toml").write_text(f"[ceeseg]\n{keys}")
        assert cli.main(["check", str(tmp_path / "desk.toml"), "vienna"]) == 0
        yield tmp_path


@pytest.mark.parametrize(("page", "code"), SNIPPETS)
def test_a_snippet_works(page, code, request):
    compile(code, page.name, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    if code.startswith(("import ", "from ")):
        folder = request.getfixturevalue("folder" if ".toml" in code else "tmp_path")
        (folder / "blotter.csv").write_bytes((ROOT / "examples" / "blotter.csv").read_bytes())
        command = [sys.executable, "-c", AS_A_NOTEBOOK_DOES]
        run = subprocess.run(command, input=code, text=True, cwd=folder, capture_output=True)
        assert (run.returncode, "Traceback" in run.stderr) == (0, False), run.stderr


@pytest.mark.parametrize(
    ("page", "file", "text"),
    [
        ("strategy.md", "watch.svg", "/300"),
        ("report.md", "dublin-2026-03-10.csv", "T-2,,IE00TEST0018,sell,2000,5.2500"),
    ],
    ids=["strategy", "report"],
)
async def test_a_tutorial_prints_what_it_says(page, file, text, tmp_path):
    await follow(page, tmp_path)

    assert text in (tmp_path / file).read_text("utf-8")


def test_the_readmes_strategy_buys_a_dip():
    names = {}
    exec(blocks(ROOT / "README.md", "python")[0], names)
    books = [
        {"time": f"2026-03-10T09:00:0{second}Z", "isin": "AT0000652011", "bid_price_1": "44.00", "bid_size_1": 500}
        | {"offer_price_1": offer, "offer_size_1": 500}
        for second, offer in enumerate(["45.10", "44.90", "44.80", "45.10"])
    ]

    result = backtest(names["dip_buyer"], pandas.DataFrame(books))

    assert [(fill.quantity, fill.price) for fill in result.fills] == [(100, Decimal("44.90"))]


def test_every_command_line_is_one_that_the_command_takes():
    console = "".join(block for page in PAGES for block in blocks(page, "console"))
    lines = re.findall(r"(?:^|\$ |\| |&& )member-sdk ([^#>|\n]+)", console, re.M)
    parser = cli._parser()

    assert len({parser.parse_args(shlex.split(line)).command for line in lines}) >= 10


@pytest.mark.parametrize(
    ("page", "config", "table"), [("configuration.md", CeesegConfig, "vienna"), ("ptgw.md", PtgwConfig, "milan")]
)
def test_a_whole_config_table_loads(page, config, table, tmp_path):
    (tmp_path / "desk.toml").write_text(blocks(ROOT / "docs" / page, "toml")[0])

    assert config.load(tmp_path / "desk.toml", table, read_only=True).port == 9880


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md"])
def test_the_links_of_a_page_outside_the_manual_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", (ROOT / page).read_text("utf-8"))

    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []


def test_every_example_that_a_page_names_exists():
    named = {name for page in PAGES for name in re.findall(r"examples/\w+\.\w+", page.read_text("utf-8"))}

    assert named >= {f"examples/{path.name}" for path in ROOT.glob("examples/*.py")}
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_reference_shows_every_public_name():
    reference = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/api/*.md"))
    shown = []
    for path in re.findall(r"^::: (\S+)", reference, re.M):
        module, _, name = (path, "", "") if path in PUBLIC else path.rpartition(".")
        module = importlib.import_module(module)
        shown += [getattr(module, each) for each in ([name] if name else module.__all__)]
    twins = {("member_sdk.desk", name) for name in re.findall(r"\[`(\w+)`\]\[", reference)}

    public = {(module, name) for module in PUBLIC for name in importlib.import_module(module).__all__}
    assert [each for each in sorted(public - twins) if getattr(sys.modules[each[0]], each[1]) not in shown] == []
