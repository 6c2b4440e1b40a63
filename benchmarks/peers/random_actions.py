"""What Wattville's Gymnasium environment and CityLearn's are both given."""

import argparse
import random


def actions_parser(doc):
    parser = argparse.ArgumentParser(description=doc)
    parser.add_argument("--schema", required=True, help="of a CityLearn data set whose homes each have a battery")
    parser.add_argument("--days", type=int, default=364)
    return parser


def random_actions(days, homes):
    """For each hour and home, a share of the battery's power."""
    draw = random.Random(0).uniform
    return [[draw(-1, 1) for _ in range(homes)] for _ in range(24 * days)]
