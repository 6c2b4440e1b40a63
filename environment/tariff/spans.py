"""The months and days by which bills are made, on the local clock."""

from datetime import date, datetime, time, timedelta

from wattville.environment.clock import Calendar
from wattville.environment.tariff.rate import Rate


def midnight(calendar: Calendar, day: date, days_on: int = 0) -> int:
    return calendar.from_local(datetime.combine(day + timedelta(days_on), time()))


def month_of(calendar: Calendar, time_us: int) -> tuple[int, int]:
    """Its start and end."""
    first = calendar.local(time_us).date().replace(day=1)
    return midnight(calendar, first), midnight(calendar, (first + timedelta(31)).replace(day=1))


def next_reset(rate: Rate, calendar: Calendar, time_us: int) -> int:
    """When tiers that start at this instant start again."""
    days = rate.tiers_reset_days
    return midnight(calendar, calendar.local(time_us).date(), days) if days else month_of(calendar, time_us)[1]


def days_between(calendar: Calendar, start_us: int, end_us: int) -> float:
    """A day with 23 or 25 hours is a whole one."""
    first = calendar.local(start_us).date().replace(day=1)

    def day_number(time_us: int) -> float:
        day = calendar.local(time_us).date()
        since_us, until_us = midnight(calendar, day), midnight(calendar, day, 1)
        return (day - first).days + (time_us - since_us) / (until_us - since_us)

    return day_number(end_us) - day_number(start_us)
