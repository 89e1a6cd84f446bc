"""The names of tags and values: the standard's and the venues' own, and then whatever our models add."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any, get_args

from member_sdk.fix.codes import Code
from member_sdk.fix.model import Block, Tag

_TAGS = """
1=Account 6=AvgPx 7=BeginSeqNo 8=BeginString 9=BodyLength 10=CheckSum 11=ClOrdID 12=Commission 13=CommType 14=CumQty
15=Currency 16=EndSeqNo 17=ExecID 18=ExecInst 19=ExecRefID 20=ExecTransType 21=HandlInst 22=SecurityIDSource
23=IOIID 25=IOIQltyInd 26=IOIRefID 27=IOIQty 28=IOITransType 29=LastCapacity 30=LastMkt 31=LastPx 32=LastQty
33=NoLinesOfText 34=MsgSeqNum 35=MsgType 36=NewSeqNo 37=OrderID 38=OrderQty 39=OrdStatus 40=OrdType 41=OrigClOrdID
42=OrigTime 43=PossDupFlag 44=Price 45=RefSeqNum 47=Rule80A 48=SecurityID 49=SenderCompID 50=SenderSubID
52=SendingTime 54=Side 55=Symbol 56=TargetCompID 57=TargetSubID 58=Text 59=TimeInForce 60=TransactTime 61=Urgency
62=ValidUntilTime 63=SettlType 64=SettlDate 75=TradeDate 76=ExecBroker 89=Signature 90=SecureDataLen 91=SecureData
93=SignatureLength 95=RawDataLength 96=RawData 97=PossResend 98=EncryptMethod 99=StopPx 100=ExDestination
102=CxlRejReason 103=OrdRejReason 106=Issuer 107=SecurityDesc 108=HeartBtInt 109=ClientID 110=MinQty 111=MaxFloor
112=TestReqID 115=OnBehalfOfCompID 116=OnBehalfOfSubID 117=QuoteID 119=SettlCurrAmt 122=OrigSendingTime
123=GapFillFlag 126=ExpireTime 128=DeliverToCompID 129=DeliverToSubID 131=QuoteReqID 132=BidPx 133=OfferPx
134=BidSize 135=OfferSize 136=NoMiscFees 137=MiscFeeAmt 138=MiscFeeCurr 139=MiscFeeType 141=ResetSeqNumFlag
142=SenderLocationID 143=TargetLocationID 144=OnBehalfOfLocationID 145=DeliverToLocationID 146=NoRelatedSym
148=Headline 150=ExecType 151=LeavesQty 155=SettlCurrFxRate 156=SettlCurrFxRateCalc 159=AccruedInterestAmt
167=SecurityType 198=SecondaryOrderID 200=MaturityMonthYear 201=PutOrCall 202=StrikePrice 207=SecurityExchange
212=XmlDataLen 213=XmlData 223=CouponRate 225=IssueDate 228=Factor 235=YieldType 236=Yield 262=MDReqID
263=SubscriptionRequestType 264=MarketDepth 265=MDUpdateType 266=AggregatedBook 267=NoMDEntryTypes 268=NoMDEntries
269=MDEntryType 270=MDEntryPx 271=MDEntrySize 272=MDEntryDate 273=MDEntryTime 278=MDEntryID 279=MDUpdateAction
281=MDReqRejReason 290=MDEntryPositionNo 295=NoQuoteEntries 296=NoQuoteSets 297=QuoteStatus 298=QuoteCancelType
299=QuoteEntryID 300=QuoteRejectReason 301=QuoteResponseLevel 302=QuoteSetID 304=TotNoQuoteEntries
305=UnderlyingSecurityIDSource 309=UnderlyingSecurityID 311=UnderlyingSymbol 320=SecurityReqID
322=SecurityResponseID 323=SecurityResponseType 324=SecurityStatusReqID 325=UnsolicitedIndicator
326=SecurityTradingStatus 327=HaltReason 335=TradSesReqID 336=TradingSessionID 340=TradSesStatus 346=NumberOfOrders
347=MessageEncoding 350=EncodedSecurityDescLen 351=EncodedSecurityDesc 354=EncodedTextLen 355=EncodedText
368=QuoteEntryRejectReason 369=LastMsgSeqNumProcessed 371=RefTagID 372=RefMsgType 373=SessionRejectReason
376=ComplianceID 378=ExecRestatementReason 379=BusinessRejectRefID 380=BusinessRejectReason 381=GrossTradeAmt
383=MaxMessageSize 384=NoMsgTypes 385=MsgDirection 386=NoTradingSessions 393=TotNoRelatedSym 423=PriceType
432=ExpireDate 434=CxlRejResponseTo 447=PartyIDSource 448=PartyID 452=PartyRole 453=NoPartyIDs 454=NoSecurityAltID
455=SecurityAltID 456=SecurityAltIDSource 460=Product 461=CFICode 464=TestMessageIndicator 470=CountryOfIssue
487=TradeReportTransType 523=PartySubID 526=SecondaryClOrdID 527=SecondaryExecID 528=OrderCapacity
529=OrderRestrictions 537=QuoteType 541=MaturityDate 548=CrossID 549=CrossType 552=NoSides 553=Username 554=Password
559=SecurityListRequestType 560=SecurityRequestResult 561=RoundLot 562=MinTradeVol 568=TradeRequestID
569=TradeRequestType 570=PreviouslyReported 571=TradeReportID 572=TradeReportRefID 573=MatchStatus 574=MatchType
580=NoDates 581=AccountType 584=MassStatusReqID 585=MassStatusReqType 625=TradingSessionSubID 636=WorkingIndicator
649=QuoteStatusReqID 669=LastParPx 696=YieldRedemptionDate 697=YieldRedemptionPrice 707=PosAmtType 708=PosAmt
711=NoUnderlyings 715=ClearingBusinessDate 748=TotNumTradeReports 749=TradeRequestResult 750=TradeRequestStatus
751=TradeReportRejectReason 753=NoPosAmt 762=SecuritySubType 768=NoTrdRegTimestamps 769=TrdRegTimestamp
770=TrdRegTimestampType 789=NextExpectedMsgSeqNum 790=OrdStatusReqID 797=CopyMsgIndicator 802=NoPartySubIDs
803=PartySubIDType 818=SecondaryTradeReportID 820=TradeLinkID 824=TradeLegRefID 828=TrdType 829=TrdSubType
855=SecondaryTrdType 856=TradeReportType 870=NoInstrAttrib 871=InstrAttribType 872=InstrAttribValue 880=TrdMatchID
893=LastFragment 911=TotNumReports 912=LastRptRequested 923=UserRequestID 924=UserRequestType 925=NewPassword
926=UserStatus 927=UserStatusText 939=TrdRptStatus 979=InputSource 1003=TradeID 1011=MessageEventSource
1041=FirmTradeID 1057=AggressorIndicator 1084=DisplayMethod 1085=DisplayLowQty 1086=DisplayHighQty
1115=OrderCategory 1123=TradeHandlingInstr 1125=OrigTradeDate 1128=ApplVerID 1129=CstmApplVerID
1137=DefaultApplVerID 1138=DisplayQty 1139=ExchangeSpecialInstructions 1151=SecurityGroup 1166=QuoteMsgID
1180=ApplID 1181=ApplSeqNum 1182=ApplBegSeqNum 1183=ApplEndSeqNum 1227=ProductComplex 1300=MarketSegmentID
1301=MarketID 1328=RejectText 1346=ApplReqID 1347=ApplReqType 1348=ApplResponseType 1350=ApplLastSeqNum
1351=NoApplIDs 1352=ApplResendFlag 1353=ApplResponseID 1354=ApplResponseError 1355=RefApplID 1357=RefApplLastSeqNum
1390=TradePublishIndicator 1400=EncryptedPasswordMethod 1401=EncryptedPasswordLen 1402=EncryptedPassword
1403=EncryptedNewPasswordLen 1404=EncryptedNewPassword 1408=DefaultCstmApplVerID 1409=SessionStatus 1427=SideExecID
1444=SideLiquidityInd 1473=NewsCategory 1724=OrderOrigination 1838=NoTradePriceConditions 1839=TradePriceCondition
1903=RegulatoryTradeID 2376=PartyRoleQualifier 2593=NoOrderAttributes 2594=OrderAttributeType
2595=OrderAttributeValue 2667=AlgorithmicTradeIndicator 2668=NoTrdRegPublications 2669=TrdRegPublicationType
2670=TrdRegPublicationReason 5145=NettingLevel 5177=Source 5555=ReturnCode 5681=ExchangeTradeType
10058=SecondaryText 10060=PrecisionTransactTime 10320=RejectReason 20050=BidOrderID 20051=OfferOrderID
20110=ClearingType 20111=NovatedIndicator 24127=TickSizeRequestID 25104=NoStatusInformation
25105=StatusInformationType 25106=StatusInformationValue 27006=DelayMode 27007=IntendedPublishTime
27016=ContraCapacity 27020=DecimalTVTIC 27500=MMOblig 28743=SkipCheck 28744=MatchInstCrossID 28745=Crossed
28746=MarketCondition 28748=TrdRegTimestampSubType 30625=TradeAtCloseOptIn 33005=DelayPublicationInstruction
33007=ContraOrderBook
"""

# A tag and a colon, then its values. An underscore stands for a space.
_VALUES = """
22: 1=CUSIP 2=SEDOL 4=ISIN 5=RIC 8=exchange_symbol
35: 0=Heartbeat 1=TestRequest 2=ResendRequest 3=Reject 4=SequenceReset 5=Logout 6=IOI 8=ExecutionReport
    9=OrderCancelReject A=Logon AD=TradeCaptureReportRequest AE=TradeCaptureReport AF=OrderMassStatusRequest
    AG=QuoteRequestReject AI=QuoteStatusReport AP=PositionReport AQ=TradeCaptureReportRequestAck
    AR=TradeCaptureReportAck B=News BE=UserRequest BF=UserResponse BW=ApplicationMessageRequest
    BX=ApplicationMessageRequestAck D=NewOrderSingle F=OrderCancelRequest G=OrderCancelReplaceRequest
    H=OrderStatusRequest R=QuoteRequest S=Quote UAE=TradeCaptureReport UAR=TradeCaptureReportAck V=MarketDataRequest
    W=MarketDataSnapshotFullRefresh X=MarketDataIncrementalRefresh XTL=TickSizeList XTR=TickSizeRequest
    Y=MarketDataRequestReject Z=QuoteCancel a=QuoteStatusRequest b=MassQuoteAcknowledgement e=SecurityStatusRequest
    f=SecurityStatus h=TradingSessionStatus i=MassQuote j=BusinessMessageReject x=SecurityListRequest y=SecurityList
39: 0=new 1=partially_filled 2=filled 3=done_for_day 4=cancelled 5=replaced 6=pending_cancel 7=stopped 8=rejected
    9=suspended A=pending_new C=expired E=pending_replace
40: 1=market 2=limit 3=stop 4=stop_limit K=market_to_limit P=pegged
54: 1=buy 2=sell 5=sell_short 8=cross
59: 0=day 1=good_till_cancel 2=at_the_opening 3=immediate_or_cancel 4=fill_or_kill 5=good_till_crossing
    6=good_till_date 7=at_the_close
98: 0=none
102: 0=too_late 1=unknown_order 2=exchange_option 3=already_pending 6=duplicate_ClOrdID 99=other
103: 0=exchange_option 1=unknown_symbol 2=exchange_closed 3=exceeds_limit 4=too_late 5=unknown_order
    6=duplicate_order 11=unsupported_characteristic 13=incorrect_quantity 15=unknown_account 99=other
150: 0=new 1=partial_fill 2=fill 3=done_for_day 4=cancelled 5=replaced 6=pending_cancel 8=rejected 9=suspended
    A=pending_new C=expired D=restated E=pending_replace F=trade G=trade_correct H=trade_cancel I=order_status
    L=triggered
263: 0=snapshot 1=subscribe 2=unsubscribe
269: 0=bid 1=offer 2=trade 3=index_value 4=opening_price 5=closing_price 6=settlement_price 7=high 8=low 9=VWAP
    A=imbalance B=volume
340: 0=unknown 1=halted 2=open 3=closed 4=pre_open 5=pre_close
373: 0=invalid_tag_number 1=required_tag_missing 2=tag_not_defined_for_this_message 3=undefined_tag
    4=tag_without_a_value 5=value_out_of_range 6=incorrect_data_format 9=CompID_problem
    10=SendingTime_accuracy_problem 11=invalid_MsgType 13=tag_repeated 14=tag_out_of_order
    15=group_fields_out_of_order 16=incorrect_group_count 18=unsupported_application_version 99=other
380: 0=other 1=unknown_id 2=unknown_security 3=unsupported_message_type 4=application_not_available
    5=conditionally_required_field_missing 6=not_authorized 7=DeliverTo_firm_not_available
423: 1=percentage 2=per_unit 9=yield
434: 1=cancel 2=replace
447: C=market_participant D=proprietary G=MIC N=LEI P=short_code
452: 1=executing_firm 3=client 4=clearing_firm 5=investor 7=entering_firm 11=order_origination_trader
    12=executing_trader 17=contra_firm 24=customer_account 36=entering_trader 76=desk 122=investment_decision_maker
487: 0=new 1=cancel 2=replace 3=release 4=reverse
528: A=agency P=principal R=riskless_principal
569: 0=all_trades 1=matched_trades
585: 1=for_a_security 7=all_orders 8=for_a_party
750: 0=accepted 1=completed 2=rejected
856: 0=submit 1=alleged 2=accept 3=decline 4=addendum 6=cancel 7=trade_break
939: 0=accepted 1=rejected
1128: 6=FIX.4.4 7=FIX.5.0 8=FIX.5.0SP1 9=FIX.5.0SP2
1347: 0=retransmission 1=subscription 2=last_sequence_number
1390: 0=do_not_publish 1=publish 2=deferred_publication
1409: 0=active 1=password_changed 2=password_due_to_expire 3=new_password_refused 4=logout_complete
    5=invalid_username_or_password 6=account_locked 7=logons_not_allowed_now 8=password_expired
2376: 22=algorithm 23=firm 24=natural_person
"""
_SAME_VALUES = {"372": "35", "456": "22", "1137": "1128"}


def tag_name(tag: str) -> str | None:
    return _names()[0].get(tag)


def value_name(tag: str, value: str) -> str | None:
    return _names()[1].get((_SAME_VALUES.get(tag, tag), value))


@cache
def _names() -> tuple[dict[str, str], dict[tuple[str, str], str]]:
    tags: dict[str, str] = {}
    meanings: dict[tuple[str, str], set[str]] = defaultdict(set)
    for model in _models(Block):
        model.model_rebuild()
        if msg_type := getattr(model, "msg_type", None):
            meanings["35", msg_type] = meanings["35", msg_type] or {model.__name__}
        for name, field in model.model_fields.items():
            for tag in (str(item.number) for item in field.metadata if isinstance(item, Tag)):
                tags.setdefault(tag, name.title().replace("_", ""))
                for code in _codes(field.annotation):
                    meanings[tag, code.wire].add(code.name.lower())
    # A log does not say which venue it is from, so where they differ it gets every meaning.
    values = {key: " or ".join(sorted(names)) for key, names in meanings.items()}
    for word in _VALUES.split():
        if word.endswith(":"):
            tag = word[:-1]
        else:
            value, name = word.split("=")
            values[tag, value] = name
    tags |= dict(word.split("=") for word in _TAGS.split())
    return tags, {key: name.replace("_", " ") for key, name in values.items()}


def _models(base: type[Block]) -> Iterator[type[Block]]:
    for model in base.__subclasses__():
        if model.__module__.startswith("member_sdk."):
            yield model
            yield from _models(model)


def _codes(annotation: Any) -> Iterator[Code]:
    if isinstance(annotation, type) and issubclass(annotation, Code):
        yield from annotation
    for argument in get_args(annotation):
        yield from _codes(argument)
