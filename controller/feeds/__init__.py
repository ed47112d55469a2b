"""Keeps the daemon's prices and PV forecast up to date."""

from controller.feeds.feeds import Feeds, check_feeds

__all__ = ["Feeds", "check_feeds"]
