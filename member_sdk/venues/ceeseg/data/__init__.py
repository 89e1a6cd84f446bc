"""Reference data and market data. They live in memory alone, and are asked for anew after every outage."""
