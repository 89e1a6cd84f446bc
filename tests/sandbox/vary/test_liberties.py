"""Each liberty shows on the wire under a seed that takes it, and never without `vary`."""

import re
from itertools import islice

import pytest

from member_sdk.sandbox import CeesegSandbox, OboeSandbox, PtgwSandbox, XStreamSandbox
from tests.sandbox.member import pairs
from tests.sandbox.vary.days import day, number

SANDBOXES = {"ceeseg": CeesegSandbox, "xstream": XStreamSandbox, "oboe": OboeSandbox, "ptgw": PtgwSandbox}


def matches(reply, fields):
    """As `Reply.check`, but numbers may be padded and `"58=*"` takes any value."""

    def plain(value):
        return float(value) if re.fullmatch(r"\d{1,15}\.?\d*", value) else value

    for tag, value in pairs(fields):
        found = reply.all(tag)
        if not (found if value == "*" else plain(value) in map(plain, found) if value else not found):
            return False
    return True


def says(fields, step=None):
    return lambda day: any(matches(reply, fields) for reply in (day[step] if step else day.heard))


def lacks(fields, step):
    return lambda day: not says(fields, step)(day)


def both(*signs):
    return lambda day: all(sign(day) for sign in signs)


def spelt(tag, pattern):
    return lambda day: any(re.fullmatch(pattern, value) for reply in day.heard for value in reply.all(tag))


def same(tag, step, other_step, other_tag=None):
    return lambda day: day[step][-1][tag] == day[other_step][-1][other_tag or tag]


def unknown_tag_in_the_parties(day):
    return any(re.search(r"\|448=[^|]*\|39001=", repr(reply)) for reply in day.heard)


def refusal_is_not_counted(day):
    return day["night"][0].type == "5" and number(day["night"][0], 34) == number(day["morning"][0], 34)


SECONDS = r"\d{8}-\d\d:\d\d:\d\d"
EVERYWHERE = {
    "pads BodyLength": spelt(9, r"0\d+"),
    "pads integers": both(spelt(34, r"0\d+"), spelt(452, r"0\d+")),
    "pads decimals": both(spelt(32, r"0\d+\.?\d*"), spelt(32, r"\d+\."), spelt(32, r"\d+\.0+")),
}
SIGNS = {
    "xstream": {
        **EVERYWHERE,
        "fails status requests": says("150=8|39=8|790=*|54=1|58=User does not have permission|103="),
        "turns requests away": says("35=j|380=4|379=*"),
        "keeps the OrderID on amendment": same(37, "order", "replace"),
        "refuses changes by ExecutionReport": says("35=8|150=8|11=C|41=B|39=1|58=No", "refused cancel"),
        "reports fills by both message types": both(says("35=8|150=F", "fill"), says("35=AE|828=0|880=1", "fill")),
        "reports busts by TradeCaptureReport": both(says("35=AE|856=6|150=H|880=2", "bust"), lacks("35=8", "bust")),
        "reports negotiated trades by both message types": says("35=8|150=F|574=2|32=1000|880=*", "confirmed"),
        "renews TradeReportIDs": lambda day: day["deal"][-1][571] not in [reply[571] for reply in day["confirmed"]],
        "refuses logons at night": says("35=5|58=System shutdown in progress|1409=", "night"),
        "skips pending cancels": lacks("150=6", "cancel"),
        "skips acknowledgements of trade reports": lacks("35=AR", "deal"),
        "skips the cancel of a filled order": lacks("150=4", "immediate"),
        "calls a replaced order new": says("150=5|39=0"),
        "keeps LeavesQty on ended orders": says("150=4|39=4|14=100|151=300"),
        "gives the last price as AvgPx": says("31=296.5|6=296.5", "second fill"),
        "rejects status requests with ExecType 8": says("150=8|103=5", "unknown status"),
        "codes an unknown order": says("35=9|11=E|102=1"),
        "names no request for an unknown order": says("35=9|11=NONE|41=X|102=1"),
        "describes the security in Bengali": says("347=UTF-8|350=*|351=*"),
        "omits order details": says("150=F|453=|448=|6=|1=", "fill"),
        "omits order terms": says("150=0|38=|44=", "order"),
        "omits the TimeInForce of a day order": says("150=0|59=", "order"),
        "omits DisplayQty and Text": says("150=0|58=", "order"),
        "omits the MatchType of a fill": says("35=8|574=", "fill"),
        "omits OrdRejReason": says("103=", "unknown status"),
        "omits TradeMatchID": says("35=8|880=", "fill"),
        "omits ClOrdID or OrdStatusReqID": says("11=|790=T", "ended status"),
        "omits trade details": says("35=AE|487=|573=|453="),
        "omits later references": says("35=AE|17=|572=", "confirmed"),
        "omits TradeReportType or ExecType": says("35=AE|856=|150=F"),
        "omits TrdType or MatchType": says("35=AE|828=|574=2"),
        "omits acknowledgement details": says("35=AR|939=0|17="),
        "omits TrdRptStatus or its reason": says("35=AR|939=|751=2"),
        "omits the source of a first limit": says("35=AP|1011="),
        "omits RefSeqNum": says("35=j|45=|379=H"),
        "omits reject details": says("35=3|373=|58="),
        "gives TransactTime in seconds": spelt(60, SECONDS),
        "gives SendingTime in seconds": both(spelt(52, SECONDS), spelt(122, SECONDS)),
    },
    "ceeseg": {
        **EVERYWHERE,
        "throttles": says("35=j|380=0|58=Number of messages exceeded"),
        "buffers requests": lambda day: len(day["burst"]) < 25,
        "fails status requests": says("150=I|39=8|584=*|11=0|103=99"),
        "reports busts only by trade capture": both(says("35=AE|150=H", "bust"), lacks("35=8", "bust")),
        "keeps an OrderQty below CumQty": says("150=5|39=2|38=30|14=40"),
        "counts non-persistent trades as own": says("35=AE", "non-persistent"),
        "gives market status in one field": says("148=Gateway status|58=Market XVIE connected"),
        "sends unknown messages": says("35=XNM"),
        "refuses logons at night": says("35=5|58=Logons are not allowed at this time|1409=", "night"),
        "skips pending quote reports": both(lacks("297=10", "quote"), says("297=0", "quote")),
        "confirms a cancel under the order's ClOrdID": says("150=4|11=C", "cancel"),
        "marks unaccepted trades with ExecType F": says("856=11|150=F", "alleged"),
        "omits TradeReportType or ExecType": says("856=2|150=", "accepted"),
        "omits the ExecType of a book trade": says("35=AE|150=", "fill"),
        "omits trade details": says("35=AE|1903=|381=", "fill"),
        "omits the parties to a book trade": says("35=AE|453=|448=|802=", "fill"),
        "omits order details": says("35=8|453=|526=", "order"),
        "omits the time and market": says("60=|30=", "order"),
        "omits the instrument": says("48=|22=|38=", "order"),
        "omits order handling": says("18=", "order"),
        "omits the validity": says("59=", "order"),
        "omits prices": says("44=", "order"),
        "omits OrdType": says("40=", "order"),
        "omits ClOrdID or OrderID": says("35=8|11=|37=*", "fill"),
        "omits the ExecID of a fill": says("35=8|17=", "fill"),
        "omits rejection details": says("150=8|37=|103=", "rejected"),
        "omits IO outside confirmations": both(says("50=IO", "trailing"), says("50=|99=*", "trailing status")),
        "omits CopyMsgIndicator on changes": says("150=5|797=", "copy"),
        "omits LastRptRequested before the last": says("911=2|912=", "mass status"),
        "omits status placeholders": says("39=8|37=|30=", "unknown status"),
        "omits the code or text of a failed status": says("39=8|103=", "unknown status"),
        "omits cancel reject details": says("35=9|102="),
        "omits quote fill details": says("35=8|117=", "quote fill"),
        "omits quote details": says("20050=|537=", "quote"),
        "omits reference data": says("35=y|55=|561=", "securities"),
        "omits market data details": says("35=W|290=", "book"),
        "omits the details of answers": says("35=AQ|263="),
        "omits the status or text of a Logout": says("1409=|58=*", "wrong password"),
        "adds unknown tags": says("35=8|25999=N"),
        "adds unknown tags within groups": unknown_tag_in_the_parties,
        "gives TransactTime in seconds": spelt(60, SECONDS),
    },
    "oboe": {
        **EVERYWHERE,
        "pads integers": both(spelt(34, r"0\d+"), spelt(939, r"0\d+"), spelt(340, r"0\d+")),
        "pads decimals": spelt(32, r"0*\d+\.0*"),
        "halts for one report": both(says("35=h|340=1"), says("35=j|380=4")),
        "does not count refusals": refusal_is_not_counted,
        "refuses logons at night": says("35=5|58=Logons are not allowed at this time|1409=", "night"),
        "separates an ack's flags with commas": says("35=AR|5681=BB,SS"),
        "marks original transmissions": says("43=N"),
        "gives its version": says("35=A|1408=*"),
        "gives return codes": says("35=3|5555=*"),
        "explains its status": says("35=h|58=*"),
        "omits echoes from acks": says("35=AR|1041=|5681=", "report"),
        "omits the times of a published trade": both(says("35=AR|768=|769=", "report"), says("28748=1", "deferred")),
        "omits the Source of a GUI amendment": says("35=AE|939=6|5177="),
        "omits session details": says("35=A|464="),
        "omits the status of a completed logout": says("1409=", "logout"),
        "omits reject details": says("35=3|58=|373="),
        "omits RefSeqNum or BusinessRejectRefID": says("35=j|45=|379=*"),
        "gives SendingTime in seconds": spelt(52, SECONDS),
        "gives SendingTime in microseconds": spelt(52, SECONDS + r"\.\d{6}"),
    },
    "ptgw": {
        **EVERYWHERE,
        "throttles": says("35=j|380=0|58=Message rate exceeded"),
        "fails retransmissions": says("35=BX|1354=1"),
        "refuses logons on the alternate by Logout": says("35=5|34=1|1409=100|58=Gateway is on standby", "standby"),
        "holds trades until its TestRequest is answered": both(
            lacks("35=AE", "second logon"), says("35=AE", "in step")
        ),
        "answers queries in another order": lambda day: day["query"][1][1180] == "2",
        "omits the last ApplSeqNum of an empty partition": says("1355=3|1357=", "last"),
        "does not count refusals": refusal_is_not_counted,
        "refuses logons at night": says("35=5|1409=7", "night"),
        "marks original transmissions": says("43=N"),
        "marks live reports": says("1352=N", "trades"),
        "marks prices per unit": says("423=2"),
        "cancels with TradeReportType 6": says("856=6|150=H"),
        "gives ContraCapacity": says("27016=*"),
        "gives the time of an immediate publication": says("828=99|27006=0|27007=20210115-09:30:01|33005="),
        "omits trade details": says("35=AE|1=|581=|2376="),
        "omits the TrdType of a regular trade": says("35=AE|574=4|828="),
        "omits the OrigTradeDate of a new trade": says("150=F|1125="),
        "omits LastRptRequested": lacks("912=Y", "query"),
        "omits reject details": says("35=3|373=|58="),
        "omits BusinessRejectRefID": says("35=j|379="),
        "gives OrigTradeDate in milliseconds": spelt(1125, SECONDS + r"\.\d{3}"),
    },
}


@pytest.mark.parametrize(("venue", "liberty"), [(venue, liberty) for venue in SIGNS for liberty in SIGNS[venue]])
def test_a_liberty_shows_on_the_wire(venue, liberty):
    shows = SIGNS[venue][liberty]
    seeds = islice((seed for seed in range(1000) if liberty in SANDBOXES[venue](vary=seed).liberties), 40)
    assert any(shows(day(venue, seed)) for seed in seeds)
    assert not shows(day(venue, None))


@pytest.mark.parametrize("venue", SIGNS)
def test_every_liberty_has_a_test(venue):
    assert {liberty for seed in range(100) for liberty in SANDBOXES[venue](vary=seed).liberties} == SIGNS[venue].keys()
