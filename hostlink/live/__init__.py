"""A board that samples by its own clock: monitoring, checking, recording and forwarding its output."""
