"""Whole days of the production daemon with faults injected. A seed fixes the day and its faults."""
