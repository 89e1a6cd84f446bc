"""The README's and the manual's Python. A snippet that names a sandbox runs as it stands; any other must compile."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPETS = [
    pytest.param(page, code, id=f"{page.name}-{number}")
    for page in PAGES
    for number, code in enumerate(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S), 1)
]
AS_A_NOTEBOOK_DOES = """
import ast, asyncio, sys
code = compile(sys.stdin.read(), "snippet", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
if result := eval(code, {"__name__": "__main__"}):
    asyncio.run(result)
"""


@pytest.mark.parametrize(("page", "code"), SNIPPETS)
def test_a_snippet_works(page, code, tmp_path):
    compile(code, page.name, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    if page.name == "README.md" or re.search(r"^from member_sdk\S* import .*Sandbox", code, re.M):
        command = [sys.executable, "-c", AS_A_NOTEBOOK_DOES]
        run = subprocess.run(command, input=code, text=True, cwd=tmp_path, capture_output=True)
        assert (run.returncode, "Traceback" in run.stderr) == (0, False), run.stderr


def test_the_readmes_links_lead_somewhere():
    links = re.findall(r"\]\(([^)#]+)", PAGES[0].read_text("utf-8"))

    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []
