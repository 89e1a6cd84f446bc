"""Reading enumerated fields from the wire."""

import pytest

from member_sdk.fix.codes import Code


class ReportType(Code):
    SUBMIT = "submit", "0"
    ACCEPT = "accept", "2"
    ALLEGED = "alleged", "11"
    PADDED = "padded", "011"
    LETTER = "letter", "F"


@pytest.mark.parametrize(
    ("text", "member"),
    [("02", ReportType.ACCEPT), ("0002", ReportType.ACCEPT), ("00", ReportType.SUBMIT), ("0011", ReportType.ALLEGED)],
)
def test_a_number_with_leading_zeros_is_its_member(text, member):
    assert ReportType.from_wire(text) is member


def test_an_exact_match_comes_first():
    assert ReportType.from_wire("011") is ReportType.PADDED


@pytest.mark.parametrize("text", ["03", "20", "0F", ""])
def test_an_unknown_code_keeps_its_text(text):
    code = ReportType.from_wire(text)

    assert (code.name, code.wire) == ("UNKNOWN", text)
