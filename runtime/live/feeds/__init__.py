"""Today's weather and prices, on the side of the wall clock: what watches files, hears topics and asks Open-Meteo.

All that they find enters the simulation as recorded `$feed/...` messages, so a replay needs none of them.
"""

from wattville.runtime.live.feeds.copies import naming_copies, write_copies
from wattville.runtime.live.feeds.files import read_files_again
from wattville.runtime.live.feeds.starting import check_feeds, start_feeds

__all__ = ["check_feeds", "naming_copies", "read_files_again", "start_feeds", "write_copies"]
