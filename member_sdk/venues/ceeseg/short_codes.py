"""MiFID II short codes: who an order is for, who decided on it and who executed it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Self

from pydantic import BaseModel, model_validator

from member_sdk.fix.validation import validated
from member_sdk.venues.ceeseg.codes import Actor, Capacity, ShortCode
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.messages import Party

_CLIENT, _EXECUTING_TRADER, _DECISION_MAKER = 3, 12, 122
_FOR_A_CLIENT = (Capacity.AGENCY, Capacity.RISKLESS_PRINCIPAL)


class ShortCodes(BaseModel, defer_build=True):
    client_code: ShortCode | None = None
    executor_code: ShortCode | None = None
    executor_type: Actor | None = None
    decision_maker_code: ShortCode | None = None
    decision_maker_type: Actor | None = None

    @model_validator(mode="after")
    def _check_reserved(self) -> Self:
        # 1 (aggregated) and 2 (pending allocation) are for the client alone; 3 (the client chose) for the executor.
        for name, reserved in (("client_code", "3"), ("executor_code", "12"), ("decision_maker_code", "123")):
            if (code := getattr(self, name)) in set(reserved):
                raise ValueError(f"{name}: {code} is reserved for another role")
        return self


NAMES = frozenset(ShortCodes.model_fields)


def parties(config: CeesegConfig, given: Mapping[str, object], capacity: object) -> tuple[Party, ...]:
    """The Parties of an order: the codes in `given`, and the config's for the rest. None is ever invented."""
    defaults = {name: getattr(config, name) for name in NAMES}
    if str(capacity).lower() not in _FOR_A_CLIENT:
        del defaults["client_code"]
    codes = validated(ShortCodes, defaults | dict(given))
    roles = (
        (codes.client_code, _CLIENT, None),
        (codes.executor_code, _EXECUTING_TRADER, codes.executor_type),
        (codes.decision_maker_code, _DECISION_MAKER, codes.decision_maker_type),
    )
    return tuple(Party(code=code, role=role, qualifier=actor) for code, role, actor in roles if code is not None)
