"""That the acceptor never rejects our clients means something only if it does reject what is wrong."""

import asyncio

import pytest
import simplefix

from tests.quickfix.acceptor import MEMBER, now
from tests.quickfix.venues import Ceeseg, Oboe42, Oboe44, Ptgw, XStream

MISSING, NOT_IN_MESSAGE, BAD_VALUE, BAD_FORMAT = "1", "2", "5", "6"

# For each venue: its Logon, a right request, and faults as (right text, wrong text, RefTagID, SessionRejectReason).
CEESEG = (
    "554=Secret12",
    "35=D|11=ORD1|48=AT0000652011|22=4|54=1|40=2|38=100|44=31.50|15=EUR|59=0|100=XVIE|528=A|"
    "453=2|448=1001|447=P|452=3|448=2001|447=P|452=12|2376=24|60=20230515-08:15:00.000",
    [
        ("|15=EUR", "", "15", MISSING),
        ("|447=P|452=3", "|452=3", "447", MISSING),
        ("|59=0", "|59=0|584=1", "584", NOT_IN_MESSAGE),
        ("|44=31.50", "|44=1e-05", "44", BAD_FORMAT),
        ("|528=A", "|528=G", "528", BAD_VALUE),
        ("|452=3", "|452=4", "452", BAD_VALUE),
        ("|447=P|452=3", "|452=3|447=P", "453", BAD_VALUE),
        ("|453=2", "|453=3", "453", "16"),
        ("|54=1", "|54=1|54=1", "54", "13"),
    ],
)
XSTREAM = (
    "553=BRK01FIX|554=Secret12|1137=8",
    "35=D|50=TRADER1|11=A1|453=1|448=1201470000012345|447=C|452=5|55=GP|762=PUBLIC|1=ACC001|529=N|38=100|40=2|"
    "44=295.5|54=1|60=20220706-04:15:00.000",
    [
        ("|453=1|448=1201470000012345|447=C|452=5", "", "453", MISSING),
        ("|529=N", "|529=1", "529", BAD_VALUE),
        ("|55=GP", "|55=GP|790=1", "790", NOT_IN_MESSAGE),
        ("|50=TRADER1|11=A1", "|11=A1|50=TRADER1", "50", "14"),
    ],
)
OBOE = (
    "464=N|554=Secret12",
    "35=AE|55=[N/A]|48=IE00TEST0018|22=4|552=1|54=1|453=2|448=635400TESTMEMBER0114|447=N|452=7|448=TRADER01|447=D|"
    "452=36|15=EUR|29=1|768=1|769=20180508-08:59:00|770=1|30=XMSM|31=5.2500|32=100000|487=0|570=N|571=R1|828=0",
    [
        ("|570=N", "", "570", MISSING),
        ("|29=1", "", "29", MISSING),
        ("|770=1", "|770=11", "770", BAD_VALUE),
        ("|453=2", "|453=4", "453", BAD_VALUE),
        ("|15=EUR|29=1", "|29=1|15=EUR", "552", BAD_VALUE),
        ("|828=0", "|828=0|1390=1", "1390", "0"),
    ],
)
PTGW = (
    "554=Secret12|1137=9",
    "35=BW|1346=B1|1347=0|1351=2|1355=1|1182=20|1183=30|1355=2|1182=1|1183=0",
    [
        ("|1346=B1", "", "1346", MISSING),
        ("|1347=0", "|1347=1", "1347", BAD_VALUE),
        ("|1182=20|1183=30", "|1183=30|1182=20", "1351", BAD_VALUE),
    ],
)


def frame(venue, seq, text):
    msg_type, *fields = text.replace("35=AE", f"35={getattr(venue, 'report_type', 'AE')}").split("|")
    message = simplefix.FixMessage()
    message.append_strings([f"8={venue.begin_string}", msg_type, f"49={MEMBER}", f"56={venue.comp_id}"])
    message.append_strings([f"34={seq}", f"52={now()}", *fields])
    return message.encode()


@pytest.mark.parametrize(
    ("kind", "case"), [(Ceeseg, CEESEG), (XStream, XSTREAM), (Oboe42, OBOE), (Oboe44, OBOE), (Ptgw, PTGW)]
)
async def test_each_fault_is_rejected_for_its_own_reason_and_the_right_message_is_not(start, kind, case):
    venue, (logon, request, faults) = await start(kind), case
    texts = [f"35=A|98=0|108=30|{logon}", *(request.replace(right, wrong) for right, wrong, *_ in faults), request]

    _, writer = await asyncio.open_connection("127.0.0.1", venue.port)
    writer.writelines(frame(venue, seq, text) for seq, text in enumerate(texts, 1))
    await venue.until(lambda: any(f"|34={len(texts)}|" in line for line in venue.lines("app")))
    writer.close()

    assert [(reject[371], reject[373]) for reject in venue.complaints()] == [fault[2:] for fault in faults]
    assert len(venue.lines("app")) == 1
