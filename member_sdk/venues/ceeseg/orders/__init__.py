"""Orders: their terms, rules and wording."""
