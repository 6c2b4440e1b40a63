"""Known series written as meter and price files in random layouts, with what a correct reading gives.

Nothing here knows the reader. A sample depends on its seed alone.
"""

from .draft import Sample
from .meters import meter_file
from .prices import price_file

__all__ = ["Sample", "meter_file", "price_file"]
