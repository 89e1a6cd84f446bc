"""Someone at the command line is told which command to run, and never which Python method to call."""

import ast
import re
from pathlib import Path

import member_sdk
from member_sdk import shell

PACKAGE = Path(member_sdk.__file__).parent
CALL = re.compile(r"\b([a-z_]+)\((?:config|[a-z_]+=\w+)?\)")

NOT_BEHIND_A_COMMAND = (
    "shell.py",
    "desk/_",
    "desk/frames/",
    "desk/notebook/",
    "journal/postgres_tables.py",
    "sandbox/",
)
FOR_A_PROGRAMS_AUTHOR = {
    "client/client.py": ["attach", "close", "connect"],
    "client/inbox.py": ["messages", "messages"],
    "client/state.py": ["connect"],
    "fix/layout.py": ["encode"],  # no message, but the source of a compiled template
    "session/session.py": ["run"],
    "trading/baskets/columns.py": ["buy", "sell"],
    "trading/budget.py": ["load", "set_reference_price"],
    "trading/kill_switch.py": ["cancel_all"],
    "venues/ceeseg/data/catalogue.py": ["load"],
    "venues/ceeseg/data/instruments.py": ["load", "load_ticks"],
    "venues/ceeseg/data/market_data.py": ["books", "subscribe"],
    "venues/ceeseg/orders/standing.py": ["refresh"],
    "venues/ceeseg/quotes/terms.py": ["cancel_all"],
    "venues/xstream/config.py": ["set_reference_price"],
    "venues/xstream/terms.py": ["refresh"],
}
"""These messages are about what a program does or must do, so no command can take the call's place."""


def texts(node):
    """Every string but the docstrings. An f-string is one text, with an X for each value."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            if not (isinstance(node, ast.JoinedStr) and isinstance(child, ast.Constant)):
                yield from texts(child)


def test_every_message_that_names_a_call_gets_a_command_or_is_for_a_programs_author():
    """If it fails, add the new wording to `shell._COMMANDS`."""
    left, advice = {}, []
    for path in PACKAGE.rglob("*.py"):
        if not (name := path.relative_to(PACKAGE).as_posix()).startswith(NOT_BEHIND_A_COMMAND):
            for text in filter(CALL.search, texts(ast.parse(path.read_text("utf-8")))):
                advice.append(text)
                if calls := CALL.findall(shell.in_commands(text)):
                    left[name] = sorted([*left.get(name, ()), *calls])

    assert left == FOR_A_PROGRAMS_AUTHOR
    assert [wording for wording in shell._COMMANDS if not any(wording in text for text in advice)] == []
