"""The arithmetic of the homes that Wattville and mosaik both run: net = size × (load − PV) + the last command."""

import math

from stopwatch import STEPS_A_DAY

SIZES = [0.5 + 0.05 * index for index in range(20)]
MOST_KW = 2.0

_TURNS = [2 * math.pi * step / STEPS_A_DAY for step in range(STEPS_A_DAY)]
DAILY_KW = [0.8 - 0.4 * math.sin(turn) - 3.0 * max(0.0, -math.cos(turn)) for turn in _TURNS]


def homes_by_size(homes):
    """How many homes have each size."""
    return {size: len(range(index, homes, len(SIZES))) for index, size in enumerate(SIZES[:homes])}


def command_kw(net_kw):
    """Offset half of the last step's net load."""
    return max(-MOST_KW, min(MOST_KW, -0.5 * net_kw))
