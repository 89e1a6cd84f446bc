"""Orders, fills and positions: what X-stream and CEESEG share."""
