"""Tests that need a program from outside Python skip without it, except in CI."""

import os

import pytest


def unavailable(reason):
    (pytest.fail if os.environ.get("MEMBER_SDK_REQUIRE_SERVICES") else pytest.skip)(reason)
