"""One model's default must not reach another through a type that they share. It can before pydantic 2.12."""

import importlib
import pkgutil
from typing import Annotated, get_origin

import pytest
from pydantic import BaseModel, Field

import member_sdk
from member_sdk import InvalidRequest, XStreamRouter
from member_sdk.sandbox import XStreamSandbox


def aliases():
    for found in pkgutil.walk_packages(member_sdk.__path__, "member_sdk."):
        if not found.name.endswith(("__main__", "postgres", "postgres_connection", "postgres_tables")):
            for name, value in vars(importlib.import_module(found.name)).items():
                if get_origin(value) is Annotated:
                    yield f"{found.name}.{name}", value


def is_required(alias):
    class Model(BaseModel, arbitrary_types_allowed=True):
        value: Annotated[alias, Field(title="A second Field, which pydantic merges with the alias's own")]

    return Model.model_fields["value"].is_required()


def test_no_alias_has_picked_up_a_default():
    """If this fails, give the alias's constraints as `StringConstraints` or `annotated_types`, not in a `Field()`."""
    found = dict(aliases())
    assert "member_sdk.fix.values.Text" in found
    assert [name for name, alias in found.items() if not is_required(alias)] == []


async def test_an_order_without_an_account_is_refused_rather_than_given_another_models_default():
    async with XStreamSandbox() as venue, XStreamRouter(venue.config(account=None)) as router:
        with pytest.raises(InvalidRequest, match="account: is required"):
            await router.buy("GP", 200, price="296.0")
    assert venue.orders == []
