"""Sharing energy between homes (Rashid et al., 2020). Only `member` and `aggregator` know of asyncio."""
