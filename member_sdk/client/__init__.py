"""What all four clients share: config, life cycle, requests awaiting answers, and streams."""
