"""Many orders at once: reading their rows, the plan that follows from them, and sending it."""
