"""`python -m member_sdk` is the `member-sdk` command."""

from member_sdk.cli import main

raise SystemExit(main())
