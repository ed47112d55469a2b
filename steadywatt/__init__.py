"""Steadywatt: a home energy controller."""
