"""Cuts a job of any size into tasks whose memory is bounded, and keeps their results."""
