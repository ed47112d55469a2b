"""What to buy: battery and PV by life-cycle value, and the hybrid method of Xia et al. (2019)."""
