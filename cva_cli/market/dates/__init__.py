"""Calendars, day counts, schedules and pillars."""
