from tests.faults.stage import stage  # noqa: F401
