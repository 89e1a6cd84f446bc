"""One package per venue, each with its config, profile, messages, rules and client. None imports another."""
