"""Emulated boards, and the meter that counts what a decision costs."""
