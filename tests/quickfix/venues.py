"""The exchanges behind the acceptor: just enough of each to answer in its specification's words."""

import re
from dataclasses import dataclass
from itertools import count

from member_sdk import (
    CeesegConfig,
    CeesegTrader,
    OboeConfig,
    OboeReporter,
    PtgwConfig,
    PtgwSubscriber,
    XStreamConfig,
    XStreamRouter,
)
from tests.quickfix.acceptor import Acceptor, now


@dataclass
class Resting:
    order_id: str
    terms: dict
    filled: int = 0
    cancelled: bool = False

    @property
    def leaves(self):
        return 0 if self.cancelled else int(self.terms[38]) - self.filled

    @property
    def status(self):
        return "4" if self.cancelled else "2" if not self.leaves else "1" if self.filled else "0"


class Exchange(Acceptor):
    echoed: tuple
    """The tags that an ExecutionReport copies from the order."""
    extras: str

    def __init__(self, *args):
        super().__init__(*args)
        self.orders = []
        self._exec_ids = count(9001)

    def on_request(self, request, frame):
        if request[35] == "D":
            self.orders.append(Resting(str(7001 + len(self.orders)), request))
            self.report(self.orders[-1], "0")
        elif request[35] == "H":
            if order := self._find(request, 11):
                self.report(order, "I", f"790={request[790]}|")
            else:
                self.send(f"35=8|150=I|39=8|17=0|37=NONE|14=0|151=0|103=5|790={request[790]}|{self.unknown(request)}")
        else:
            order = self._find(request, 41)
            reference = f"41={order.terms[11]}|"
            self.pending(order, request)
            order.terms, order.cancelled = order.terms | request, request[35] == "F"
            self.report(order, "4" if order.cancelled else "5", reference)

    def pending(self, order, request):
        """What the venue says before it replaces or cancels."""

    def fill(self, quantity, price):
        """Trade a part of the latest order."""
        order = self.orders[-1]
        order.filled += quantity
        self.report(order, "F", f"31={price}|32={quantity}|880={order.filled}|")

    def report(self, order, exec_type, more="", status=None):
        exec_id = 0 if exec_type == "I" else next(self._exec_ids)
        terms = "".join(f"{tag}={order.terms[tag]}|" for tag in self.echoed if tag in order.terms)
        state = f"39={status or order.status}|14={order.filled}|151={order.leaves}"
        self.send(
            f"35=8|150={exec_type}|17={exec_id}|37={order.order_id}|{state}|60={now()}|{terms}{more}{self.extras}"
        )

    def _find(self, request, reference):
        named = (o for o in self.orders if o.order_id == request.get(37) or o.terms[11] == request.get(reference))
        return next(named, None)


class Ceeseg(Exchange):
    dictionary, comp_id, begin_string = "ceeseg", "CEESEG", "FIX.4.4"
    instrument = "AT0000652011"
    echoed = (11, 48, 22, 54, 40, 38, 44, 15, 59, 432, 526, 528, 58)
    extras = "6=0|30=XVIE|453=2|448=TRD001|452=12|447=D|448=1001|452=3|447=P"

    def client(self):
        codes = {"client_code": 1001, "executor_code": 2001, "executor_type": "algorithm"}
        return CeesegTrader(
            CeesegConfig(**self.connection(), market="XVIE", currency="EUR", capacity="agency", **codes)
        )

    def on_logon(self):
        self.send("35=B|148=Market XVIE connected|1473=3|1301=XVIE|33=1|58=Market XVIE connected")

    def greeted(self):
        return any(584 in report for report in self.messages("out", "8")) and self.messages("out", "AQ")

    def on_request(self, request, frame):
        if request[35] == "AD":
            self.send(f"35=AQ|568={request[568]}|569={request[569]}|263={request[263]}|749=0|750=0|30=XVIE")
            return
        if request[35] != "AF":
            super().on_request(request, frame)
            return
        asked, live = f"584={request[584]}|", [order for order in self.orders if order.leaves]
        for order in live:
            first, last = f"911={len(live)}|" * (order is live[0]), "912=Y|" * (order is live[-1])
            self.report(order, "I", asked + first + last)
        if not live:
            self.send(f"35=8|150=I|39=8|17=0|{asked}11=0|37=NONE|48=000000000000|22=4|54=7|151=0|14=0|6=0")

    def pending(self, order, request):
        state = "6" if request[35] == "F" else "E"
        asked = Resting(order.order_id, order.terms | {11: request[11]}, order.filled)
        self.report(asked, state, f"41={request[41]}|", state)

    def unknown(self, request):
        return f"11={request[11]}|48={request[48]}|22=4|54=7|6=0"


class XStream(Exchange):
    dictionary, comp_id, begin_string, appl_ver_id = "xstream", "DSE", "FIXT.1.1", "FIX.5.0SP1"
    instrument = "GP"
    echoed = (11, 55, 762, 1, 529, 54, 40, 38, 44, 59, 432, 126)
    extras = "453=2|448=BRK01|447=C|452=1|448=TRADER1|447=C|452=12"

    def client(self):
        holder = {"account": "ACC001", "investor": "1201470000012345", "account_type": "investor"}
        return XStreamRouter(
            XStreamConfig(**self.connection(), username="BRK01FIX", trader="TRADER1", board="PUBLIC", **holder)
        )

    def unknown(self, request):
        return f"11={request[11]}|55={request[55]}|54=1|60={now()}|58=Unknown order"


class Oboe44(Acceptor):
    dictionary, comp_id, begin_string = "oboe", "OBOE_ENGINE", "FIX.4.4"
    report_type, ack_type = "AE", "AR"

    def __init__(self, *args):
        super().__init__(*args)
        self._trade_ids = count(1)

    def client(self):
        firm = {"lei": "635400TESTMEMBER0114", "trader": "TRADER01", "market": "XMSM", "capacity": "DEAL"}
        return OboeReporter(OboeConfig(**self.connection(), fix_version=self.begin_string[-3:], **firm))

    def on_logon(self):
        self.send(f"35=h|336=1|340=2|60={now()}")

    def greeted(self):
        return self.messages("out", "h")

    def on_request(self, request, frame):
        trade_id = request.get(1003) or f"T{next(self._trade_ids):04}"
        ack = f"35={self.ack_type}|55=[N/A]|48={request[48]}|22=4|150=F|487={request[487]}|571={request[571]}"
        if request[487] == "2":
            self.send(f"{ack}|939=6|1003={trade_id}|5177=OBOE_ENGINE")
        published = f"769={now()}000|770={11 if request[487] == '0' else 12}"
        notices = "25104=2|25105=2|25106=Price outside range|25105=1|25106=Noted"
        self.send(f"{ack}|939=0|1003={trade_id}|1390=1|{notices}|768=2|769={request[769]}|770=1|{published}")


class Oboe42(Oboe44):
    begin_string = "FIX.4.2"
    report_type, ack_type = "UAE", "UAR"


class Ptgw(Acceptor):
    dictionary, comp_id, begin_string, appl_ver_id = "ptgw", "PTGW", "FIXT.1.1", "FIX.5.0SP2"

    def __init__(self, *args):
        super().__init__(*args)
        self._reports = {"1": {}, "2": {}}

    def client(self):
        return PtgwSubscriber(PtgwConfig(**self.connection(), partitions=list(self._reports), retry_pause=0.05))

    def greeted(self):
        return self.messages("out", "BX")

    def trade(self, report_id, *, partition="1", kind="150=F|487=0|856=0|573=0", published=True):
        """Make a report. One that is not published uses no MsgSeqNum, so only its partition's numbers show it."""
        reports = self._reports[partition]
        previous = max(reports, default=0)
        number = previous + 7
        reports[number] = (
            f"1180={partition}|1181={number}|571={report_id}|1003=1Ab3Xk9QzP|820=LK11|1123=0|{kind}|20110=1|20111=1|"
            f"60={now()}456|32=500|31=8.915|574=4|48=123456|22=8|454=1|455=IT0009990018|456=4|552=1|54=2|453=3|"
            "448=FIRM01|447=D|452=1|448=CCP01|447=D|452=17|448=GRP01|447=D|452=76|1115=1|37=OR77|528=A|1301=MTAA"
        )
        if published:
            self.send(f"35=AE|1128=9|{f'1350={previous}|' * bool(previous)}{reports[number]}")

    def on_request(self, request, frame):
        ack = f"35=BX|1128=9|1353=X{request[34]}|1346={request[1346]}|1347={request[1347]}|1351={request[1351]}|"
        if request[1347] == "2":
            names = re.findall(r"\|1355=(\w+)", frame)
            self.send(ack + "".join(f"1355={name}|1357={max(self._reports[name], default=0)}|" for name in names))
            return
        ranges = re.findall(r"\|1355=(\w+)\|1182=(\d+)\|1183=(\d+)", frame)
        self.send(ack + "".join(f"1355={name}|1182={begin}|1183={end}|" for name, begin, end in ranges))
        for name, begin, end in ranges:
            for number, report in self._reports[name].items():
                if int(begin) <= number <= (int(end) or number):
                    self.send(f"35=AE|1128=9|1352=Y|{report}")
