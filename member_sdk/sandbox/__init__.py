"""Simulated gateways: one real TCP FIX acceptor per venue, with faults on demand."""
